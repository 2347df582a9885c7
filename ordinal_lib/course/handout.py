"""A problem set as a notebook, for one student or for all, solved or blank, as nbgrader's."""

import ast
import re
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from nbgrader.preprocessors import CheckCellMetadata, ClearSolutions, ComputeChecksums, LockCells

from ..notebook_setup import KERNEL
from .draws import ID_VARIABLE, WHOLE_CLASS, Assignment
from .questions import Answer, Question
from .submissions import CODE_STUB, STAMP, TEXT_STUB

_SOLVED = "**This copy holds the solutions. Do not hand it out.**"
_RUN = "Run the folded cell below"
_TYPE_AND_RUN = """\
Type your id between the quotes in the next cell: the user name, student number or email address \
by which the course's website knows you. Check it, since you are marked on the data of your own \
id. Run that cell and the folded one below it"""
_INSTRUCTIONS = """\
Your data are a random sample of {rows} rows, drawn with replacement for you alone, so your \
numbers will differ from your classmates' and from the book's, and are not findings of the study. \
{first_step} to make the DataFrame `data`.

Work each answer out in the cell under the question, adding cells if you like. Then type it in \
place of `None` in the answer cell. Round only at the end. For a written answer, double-click \
the cell that says YOUR ANSWER HERE and replace those words. Before you hand in, restart the \
kernel, run all cells and save."""


def handout(
    assignment: Assignment, student: str | None, answers: dict[str, Answer], solved: bool
) -> NotebookNode:
    """With no student, the class's notebook. A blank one is the solved one, cleared."""
    cells = _opening_cells(assignment, student, solved)
    for number, question in enumerate(assignment.problem_set.questions, 1):
        cells += _question_cells(number, question, answers.get(question.name))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    stamp = assignment.stamp | ({"student": student} if student else {"format": WHOLE_CLASS})
    metadata = {"kernelspec": KERNEL, STAMP: stamp | {"solved": solved}}
    notebook = new_notebook(cells=cells, metadata=metadata)
    return notebook if solved else _cleared(notebook, assignment.problem_set.marked)


def _opening_cells(assignment: Assignment, student: str | None, solved: bool) -> list[NotebookNode]:
    problem_set = assignment.problem_set
    name = re.sub(r"([_`$\[\]&])", r"\\\1", student or "")
    paragraphs = [
        f"# {'SOLUTIONS: ' * solved}{problem_set.title}",
        _SOLVED * solved,
        name and f"For **{name}**",
        problem_set.introduction.strip(),
        _INSTRUCTIONS.format(rows=problem_set.rows, first_step=_RUN if student else _TYPE_AND_RUN),
    ]
    opening = new_markdown_cell("\n\n".join(filter(None, paragraphs)))
    code = assignment.setup_code(student) if student else assignment.class_setup_code
    setup = _cell(new_code_cell(code), "setup", locked=True)
    setup.metadata["jupyter"] = {"source_hidden": True}
    asks_for_id = [] if student else [new_code_cell(f'{ID_VARIABLE} = ""')]
    return [_cell(opening, "opening", locked=True), *asks_for_id, setup]


def _cleared(notebook: NotebookNode, marked: list[Question]) -> NotebookNode:
    clear = ClearSolutions(code_stub={"python": CODE_STUB}, text_stub=TEXT_STUB)
    notebook, _ = clear.preprocess(notebook, {})
    cells = {cell.metadata.get("nbgrader", {}).get("grade_id"): cell for cell in notebook.cells}
    for question in marked:
        cells[question.variable].source = _answer_line(question, "None")
    for step in (LockCells, ComputeChecksums, CheckCellMetadata):
        notebook, _ = step().preprocess(notebook, {})
    return notebook


def _question_cells(number: int, question: Question, answer: Answer | None) -> list[NotebookNode]:
    marks = f"{question.points:g} mark{'s' * (question.points != 1)}"
    choices = "\n".join(f'- `"{key}"`: {text}' for key, text in question.choices.items())
    text = f"## Question {number} ({marks})\n\n{question.text.strip()}\n\n{choices}".strip()
    cells = [_cell(new_markdown_cell(text), f"question_{question.name}", locked=True)]
    if question.is_written:
        reply = new_markdown_cell(question.explanation.strip() or "No model answer is given.")
    else:
        working, line = _solution(question, answer)
        cells.append(_cell(new_code_cell(working), f"working_{question.name}", solution=True))
        reply = new_code_cell(line)
    return [
        *cells,
        _cell(reply, question.variable, solution=True, grade=True, points=question.points),
    ]


def _solution(question: Question, answer: Answer | None) -> tuple[str, str]:
    """The working and the answer cell. Where the student is not known, the answer is computed."""
    solution = question.solution.strip()
    if answer is not None:
        return solution, _answer_line(question, question.typed(answer))
    last = ast.parse(solution).body[-1]
    expression = ast.get_source_segment(solution, last) or ""
    line = _answer_line(question, ast.unparse(last))
    return solution.rpartition(expression)[0].strip(), f"{line}\n{question.variable}"


def _answer_line(question: Question, value: str) -> str:
    hint = "your choice, in quotes" if question.choices else f"decimals: {question.decimals}"
    return f"{question.variable} = {value}  # {hint}"


def _cell(cell: NotebookNode, grade_id: str, **role: Any) -> NotebookNode:
    plain = dict.fromkeys(["grade", "solution", "locked", "task"], False)
    cell.metadata["nbgrader"] = {"schema_version": 3, "grade_id": grade_id} | plain | role
    return cell
