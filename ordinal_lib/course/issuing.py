"""Checking a problem set, and writing its notebooks."""

import contextlib
import math
import time
from pathlib import Path

import nbformat

from .draws import PERSONAL, WHOLE_CLASS, Assignment
from .folders import notebook_path
from .handout import handout
from .questions import Answer
from .submissions import Submission
from .writing import write_new

_TRIAL_IDS = [f"trial student {number}" for number in range(1, 4)]
_MOST_REPEATS, _SECONDS_FOR_REPEATS = 20, 0.5


def issue(assignment: Assignment, students: list[str] | None, folder: Path, solved: bool) -> str:
    """Write a notebook for each student or, with no list, one for all. Say what was done."""
    name = assignment.problem_set.name
    _check_folder(assignment, folder, solved)
    if students is None:
        trials = [assignment.answers(student, WHOLE_CLASS) for student in _TRIAL_IDS]
        _check_repeatable(assignment, _TRIAL_IDS[0], WHOLE_CLASS, trials[0])
        path = folder / f"{name}{'_solutions' * solved}.ipynb"
        handouts = {path: handout(assignment, None, {}, solved)}
        advice = f"Keep {path} to yourself." if solved else f"Post {path} for the whole class."
    else:
        paths = {student: notebook_path(folder, student, name) for student in students}
        answers = {student: assignment.answers(student) for student in students}
        _check_repeatable(assignment, students[0], PERSONAL, answers[students[0]])
        handouts = {paths[each]: handout(assignment, each, answers[each], solved) for each in paths}
        advice = "They hold the solutions: keep them to yourself." * solved
    texts = {path: nbformat.writes(notebook) + "\n" for path, notebook in handouts.items()}
    return f"{write_new(texts, folder)} {advice}".strip()


def _check_folder(assignment: Assignment, folder: Path, solved: bool) -> None:
    present = {}
    name = assignment.problem_set.name
    for path in [*folder.glob("*.ipynb"), *folder.glob("*/*.ipynb")]:
        with contextlib.suppress(ValueError, OSError):
            present[path] = Submission.of(path.read_bytes())
    own = [each.stamp for path, each in present.items() if path.stem in (name, f"{name}_solutions")]
    if reason := assignment.mismatch_of_all(own):
        raise ValueError(
            f"The notebooks already in {folder} were issued {reason}. To add students, use the "
            "same set and secret; to start again, choose another --out."
        )
    for path, notebook in present.items():
        if notebook.stamp and notebook.is_solved != solved:
            raise ValueError(
                f"{path} is {'blank' if solved else 'solved'}. Solved and blank notebooks are kept "
                "apart, so that solutions are not sent out by mistake. Choose another --out."
            )


def _check_repeatable(
    assignment: Assignment, student: str, format: int, first: dict[str, Answer]
) -> None:
    """A choice made at random often comes out the same twice, so quick sets are run many times."""
    deadline = time.process_time() + _SECONDS_FOR_REPEATS
    for _ in range(_MOST_REPEATS):
        for name, again in assignment.answers(student, format).items():
            if isinstance(again, str):
                is_same = again == first[name]
            else:
                is_same = math.isclose(again, float(first[name]), rel_tol=1e-9, abs_tol=1e-12)
            if not is_same:
                raise ValueError(
                    f"The solution of {name} is not repeatable: on the same data it gave "
                    f"{first[name]!r} and then {again!r}. Seed what it draws at random, as with "
                    "rng=1 or random_state=1, and give the seed in the question."
                )
        if time.process_time() > deadline:
            return
