"""Marking a class's notebooks against the instructor's own data and solutions."""

import re
import time
from dataclasses import dataclass, field

from ..progress import progress_bar
from .draws import ID_VARIABLE, PERSONAL, Assignment
from .placing import Placed, printable
from .problem_sets import Key
from .questions import Answer, Question, Verdict
from .rosters import Roster, Student
from .running import Run, Runner
from .submissions import TEXT_STUB, Submission

_SECONDS_TO_CATCH_UP = 3
# What people type and Python misreads or rejects: 10,46 and 57.3% and (b).
_NOT_PYTHON = re.compile(r"[-−+]?\d+(,\d+|([.,]\d+)? ?%)|−[\d.]+|\(?[A-Za-z]\)?|[“‘].*[”’]")


@dataclass
class Script:
    """One student's work. `given` holds their marked and written answers, by question."""

    student: Student
    work: str = ""  # a digest of the notebook, if there was one
    key: Key = field(default_factory=dict)
    given: dict[str, Answer] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def verdict(self, question: Question) -> Verdict | None:
        """None where the instructor's solution failed, so that there is nothing to mark by."""
        if question.name not in self.given:
            return Verdict(0)
        key = self.key.get(question.name)
        return question.judge(self.given[question.name], key) if key else None

    def marks(self, questions: list[Question]) -> dict[str, float]:
        verdicts = {question.name: self.verdict(question) for question in questions}
        return {name: verdict.marks for name, verdict in verdicts.items() if verdict}


class Marker:
    """Fills `scripts`, which keeps those that are finished if marking is interrupted."""

    def __init__(self, assignment: Assignment, roster: Roster, runner: Runner) -> None:
        self.assignment, self.roster, self.runner = assignment, roster, runner
        self.problem_set = assignment.problem_set
        self.scripts: dict[str, Script] = {}

    def mark_class(self, placed: dict[str, Placed]) -> None:
        notebooks = [(id, each) for id, found in placed.items() for each in found.notebooks]
        if reason := self.assignment.mismatch_of_all([each.stamp for _, each in notebooks]):
            raise ValueError(
                f"Nothing was marked: these notebooks were issued {reason}. Grade with the set and "
                "the secret that `ordinal assign` was given."
            )
        jobs = {
            self.runner.key(id, each.code): each.code for id, each in notebooks if each.has_work
        }
        waiting = {student.id: student for student in self.roster.students}

        def is_ready(id: str) -> bool:
            keys = (self.runner.key(id, each.code) for each in placed[id].notebooks)
            return all(key in self.runner.runs for key in keys if key in jobs)

        try:
            with self.runner.started(jobs):
                for id, student in progress_bar(waiting.items(), unit="student"):
                    self.scripts[id] = self._best_script(student, placed[id])
        except KeyboardInterrupt:
            # A slow notebook holds up the list, while the runs after it go on finishing.
            deadline = time.monotonic() + _SECONDS_TO_CATCH_UP
            for id in filter(is_ready, waiting):
                if id not in self.scripts and time.monotonic() < deadline:
                    self.scripts[id] = self._best_script(waiting[id], placed[id])
            raise
        self.runner.forget_troubled()

    def _best_script(self, student: Student, placed: Placed) -> Script:
        scripts = [self._script(student, each) for each in placed.notebooks] or [Script(student)]
        best = max(scripts, key=self._score)
        if best is not scripts[0]:
            best.problems.insert(0, "The one with the issued name scored more, and was marked.")
        best.problems[:0] = placed.problems
        return best

    def _score(self, script: Script) -> float:
        return sum(script.marks(self.problem_set.marked).values())

    def _script(self, student: Student, notebook: Submission) -> Script:
        script = Script(student, notebook.digest)
        run = Run({}, [])
        if notebook.has_work:
            run = self.runner.wait_for(self.runner.key(student.id, notebook.code))
        for question in self.problem_set.marked:
            if (answer := _answer(notebook, run, question)) is not None:
                script.given[question.name] = answer
        if notebook.stamp and (reason := self.assignment.mismatch(notebook.stamp)):
            script.problems.append(f"The notebook was issued {reason}.")
        self._find_key(script, notebook, run)
        script.problems += run.problems
        for question in self.problem_set.questions:
            check = _collect_written if question.is_written else _flag_answer
            check(script, notebook, question)
        return script

    def _find_key(self, script: Script, notebook: Submission, run: Run) -> None:
        """The data are those of the id in the notebook only if that id is this student's."""
        used, typed = notebook.claimed_id, run.values.get(ID_VARIABLE)
        if notebook.format != PERSONAL and isinstance(typed, str):
            used = typed.strip()
        owner = self.roster.find(used)
        is_own = owner == script.student
        script.key, faults = self.assignment.solve(
            used if is_own else script.student.id, notebook.format
        )
        if faults:
            failed = [each.name for each in self.problem_set.marked if each.name not in script.key]
            script.problems.append(
                f"Mark {', '.join(failed) or 'the other answers'} by hand, since on this student's "
                f"data the set's own code fails. {faults[0]}"
            )
        if is_own:
            return
        if notebook.format == PERSONAL:
            if notebook.stamp:
                whose = owner.id if owner else "a name that is not on the roster"
                script.problems.append(f"The notebook was issued to {whose}.")
        elif not used:
            script.problems.append("No id was typed in the notebook.")
        else:
            key, _ = self.assignment.solve(used, notebook.format)
            score = self._score(Script(script.student, key=key, given=script.given))
            whose = f"that of {owner.id}" if owner else f"{printable(used)}, not on the roster"
            script.problems.append(
                f"The notebook uses another id, {whose}. On those data it would score {score:g}."
            )


def _answer(notebook: Submission, run: Run, question: Question) -> Answer | None:
    """The variable's value; or what was typed for it, where Python could not read that."""
    value = run.values.get(question.variable)
    text, is_code = notebook.assigned(question.variable)
    if text and value in (None, "<tuple>") and (_NOT_PYTHON.fullmatch(text) or not is_code):
        return text.strip("\"'“”‘’")
    return value


def _flag_answer(script: Script, notebook: Submission, question: Question) -> None:
    verdict = script.verdict(question)
    if verdict and verdict.needs_a_look:
        script.problems.append(f"Look at {question.variable}. {verdict.remark}")
    if question.name in script.given:
        return
    roles = [question.variable, f"working_{question.name}", f"question_{question.name}"]
    inside, is_tried = False, not notebook.with_role(question.variable)
    for cell in notebook.cells:  # a cell of the student's own belongs with the one above it
        inside = cell.role in roles if cell.role else inside
        is_tried |= inside and cell.has_work
    if is_tried and notebook.has_work:
        script.problems.append(f"Look at {question.variable}. There is work, but it has no value.")


def _collect_written(script: Script, notebook: Submission, question: Question) -> None:
    cells = notebook.with_role(question.variable)
    if not cells:
        script.problems.append(f"The cell for the written answer {question.name} is gone.")
    texts = [cell.source for cell in cells if cell.source.strip() not in ("", TEXT_STUB)]
    if not texts:
        texts = [c.source for c in notebook.with_role("") if not c.is_code and c.has_work]
        if texts:
            script.problems.append(f"The written answer {question.name} may be in another cell.")
    if texts:
        script.given[question.name] = "\n\n".join(texts)
