"""One student's notebook for a problem set, solved or blank, in nbgrader's format."""

import re
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from nbgrader.preprocessors import CheckCellMetadata, ClearSolutions, ComputeChecksums, LockCells

from ..notebooks import KERNEL
from .draws import Assignment
from .problem_sets import Answer, Question

STAMP = "ordinal_assignment"
_INSTRUCTIONS = """\
Your data are a random sample of {rows} rows, drawn with replacement for you alone, so your \
numbers will differ from your classmates' and from the book's. Run the folded cell below to make \
the DataFrame `data`.

Work each answer out in the cell under the question, adding cells if you like. Then type it in \
place of `None` in the answer cell. Round only at the end. For a written answer, double-click \
the cell that says YOUR ANSWER HERE and replace those words. Before you hand in, restart the \
kernel, run all cells and save, keeping the file's name."""


def solved_notebook(
    assignment: Assignment, student: str, answers: dict[str, Answer]
) -> NotebookNode:
    problem_set = assignment.problem_set
    name = re.sub(r"([_`$\[\]&])", r"\\\1", student)
    opening = [
        f"# {problem_set.title}",
        f"For **{name}**",
        problem_set.introduction.strip(),
        _INSTRUCTIONS.format(rows=problem_set.rows),
    ]
    setup = _cell(new_code_cell(assignment.setup_code(student)), "setup", locked=True)
    setup.metadata["jupyter"] = {"source_hidden": True}
    cells = [_cell(new_markdown_cell("\n\n".join(opening)), "opening", locked=True), setup]
    for number, question in enumerate(problem_set.questions, 1):
        cells += _question_cells(number, question, answers.get(question.name, ""))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    metadata = {"kernelspec": KERNEL, STAMP: assignment.stamp | {"student": student}}
    return new_notebook(cells=cells, metadata=metadata)


def blank_notebook(
    assignment: Assignment, student: str, answers: dict[str, Answer]
) -> NotebookNode:
    """The solved notebook with its solutions cleared, so that the two cannot drift apart."""
    notebook = solved_notebook(assignment, student, answers)
    clear = ClearSolutions(code_stub={"python": "# Your working"})
    notebook, _ = clear.preprocess(notebook, {})
    for question in assignment.problem_set.marked:
        (cell,) = answer_cells(notebook, question)
        cell.source = _answer_line(question, "None")
    for step in (LockCells, ComputeChecksums, CheckCellMetadata):
        notebook, _ = step().preprocess(notebook, {})
    return notebook


def answer_cells(notebook: NotebookNode, question: Question) -> list[NotebookNode]:
    """The question's answer cell; a student may have deleted or duplicated it."""
    ids = [cell.metadata.get("nbgrader", {}).get("grade_id") for cell in notebook.cells]
    return [c for c, id in zip(notebook.cells, ids, strict=True) if id == question.variable]


def _question_cells(number: int, question: Question, answer: Answer) -> list[NotebookNode]:
    marks = f"{question.points} mark{'s' * (question.points > 1)}"
    choices = "\n".join(f'- `"{key}"`: {text}' for key, text in question.choices.items())
    text = f"## Question {number} ({marks})\n\n{question.text.strip()}\n\n{choices}".strip()
    cells = [_cell(new_markdown_cell(text), f"question_{question.name}", locked=True)]
    if question.is_written:
        reply = new_markdown_cell(question.explanation.strip() or "No model answer is given.")
    else:
        working = new_code_cell(question.solution.strip())
        cells.append(_cell(working, f"working_{question.name}", solution=True))
        reply = new_code_cell(_answer_line(question, question.typed(answer)))
    return [
        *cells,
        _cell(reply, question.variable, solution=True, grade=True, points=question.points),
    ]


def _answer_line(question: Question, value: str) -> str:
    hint = "your choice, in quotes" if question.choices else f"decimals: {question.decimals}"
    return f"{question.variable} = {value}  # {hint}"


def _cell(cell: NotebookNode, grade_id: str, **role: Any) -> NotebookNode:
    plain = dict.fromkeys(["grade", "solution", "locked", "task"], False)
    cell.metadata["nbgrader"] = {"schema_version": 3, "grade_id": grade_id} | plain | role
    return cell
