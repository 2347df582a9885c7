"""Marking a class's notebooks against the instructor's own data and solutions."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from nbformat import NotebookNode
from nbgrader.utils import determine_grade

from ..notebooks import on_all_cores
from .draws import Assignment
from .folders import notebook_path
from .handout import STAMP, answer_cells, blank_notebook
from .problem_sets import Answer, Question
from .submissions import code_of, open_submission, run_code


@dataclass
class Script:
    """One student's work. `given` holds their marked and written answers, by question."""

    student: str
    right: dict[str, Answer]
    given: dict[str, Answer] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def marks(self, question: Question) -> int:
        given = self.given.get(question.name)
        is_right = given is not None and question.accepts(given, self.right[question.name])
        return question.points * is_right


def mark_class(
    assignment: Assignment, students: list[str], folder: Path, timeout: int
) -> list[Script]:
    if not folder.is_dir():
        raise ValueError(
            f"There is no folder {folder}. Give the one with a folder for each student."
        )
    scripts = [Script(student, {}) for student in students]
    handed_in = []
    for script in scripts:
        try:
            path = notebook_path(folder, script.student, assignment.problem_set.name)
            handed_in.append((script, open_submission(path)))
        except ValueError as error:
            script.problems.append(str(error))
        except OSError as error:
            script.problems.append(f"The notebook cannot be opened: {error.strerror}.")
    _check_stamps(assignment, handed_in, students)
    # The instructor's solutions run here, one at a time; only the students' kernels overlap.
    for script in scripts:
        script.right = assignment.answers(script.student)

    tasks = []
    for script, notebook in handed_in:
        blank = blank_notebook(assignment, script.student, script.right)
        tasks.append(partial(_collect, assignment, script, notebook, blank, timeout))
    on_all_cores(tasks, unit="notebook")
    return scripts


def _check_stamps(
    assignment: Assignment, handed_in: list[tuple[Script, NotebookNode]], students: list[str]
) -> None:
    stamps = [notebook.metadata[STAMP] for _, notebook in handed_in]
    if reason := assignment.mismatch_of_all(stamps):
        raise ValueError(
            f"Nothing was marked: these notebooks were issued {reason}. Grade with the set and "
            "the secret that `ordinal assign` was given."
        )
    for (script, _), stamp in zip(handed_in, stamps, strict=True):
        if stamp and (reason := assignment.mismatch(stamp)):
            script.problems.append(f"The notebook was issued {reason}.")
        if stamp and (owner := stamp.get("student")) != script.student:
            owner = owner if owner in students else "a name that is not on the roster"
            script.problems.append(f"The notebook was issued to {owner}.")


def _collect(
    assignment: Assignment,
    script: Script,
    notebook: NotebookNode,
    blank: NotebookNode,
    timeout: int,
) -> None:
    for question in assignment.problem_set.written:
        (issued,) = answer_cells(blank, question)
        if not (cells := answer_cells(notebook, question)):
            script.problems.append(f"The cell for the written answer {question.name} is gone.")
        text = "\n\n".join(cell.source for cell in cells)
        # nbgrader gives 0 to a cell that is as it was issued, and None to one that needs a reader.
        if text.strip() and determine_grade(NotebookNode(issued, source=text))[0] is None:
            script.given[question.name] = text
    if code_of(notebook) == code_of(blank):
        return
    names = {question.variable: question.name for question in assignment.problem_set.marked}
    values, problems = run_code(code_of(notebook), list(names), timeout)
    script.given |= {names[variable]: value for variable, value in values.items()}
    script.problems += problems
