"""The grade sheet, each student's feedback, and the written answers gathered for reading."""

import csv
import io
import itertools
import textwrap
from pathlib import Path
from typing import Any

from ..files.cells import is_number
from ..files.reading import match_columns, open_table
from .marking import Script
from .problem_sets import SUMMARY_COLUMNS, ProblemSet, Question

HandMarks = dict[str, dict[str, str]]


def marks_by_hand(path: Path, problem_set: ProblemSet) -> HandMarks:
    """Marks typed into an earlier grade sheet for written answers, which marking again keeps."""
    if not path.exists() or not path.stat().st_size:
        return {}
    try:
        table = open_table(path, SUMMARY_COLUMNS).table
        match_columns(table, SUMMARY_COLUMNS)
    except ValueError:
        raise ValueError(f"{path} exists and is not a grade sheet. Choose another --out.") from None
    if not {"student", *(question.name for question in problem_set.questions)} <= set(table):
        return {}  # another set's sheet
    columns = [question.name for question in problem_set.written]
    for column in columns:
        for row, mark in table[column].items():
            if mark != "" and not is_number(mark):
                raise ValueError(
                    f"Row {row} of {path} has {mark!r} under {column}, which marking again would "
                    "lose. Make it a number, or choose another --out."
                )
    return {_unpadded(row["student"]): dict(row[columns]) for _, row in table.iterrows()}


def _unpadded(student: object) -> str:
    """A spreadsheet saves the student 007 as 7."""
    return str(student).lstrip("0")


def write_reports(
    path: Path, problem_set: ProblemSet, scripts: list[Script], by_hand: HandMarks
) -> dict[str, Path]:
    """Write the sheet, the feedback and the written answers, and say where each went."""
    feedback = path.with_name(f"{path.stem}_feedback")
    written = path.with_name(f"{path.stem}_written.md")
    feedback.mkdir(parents=True, exist_ok=True)
    names = [question.name for question in problem_set.questions]
    text = io.StringIO()
    sheet = csv.DictWriter(text, [*SUMMARY_COLUMNS[:-1], *names, SUMMARY_COLUMNS[-1]])
    sheet.writeheader()
    for script in scripts:
        row = _row(problem_set, script) | by_hand.get(_unpadded(script.student), {})
        sheet.writerow(row)
        letter = _feedback(problem_set, script, row)
        (feedback / f"{script.student}.md").write_text(letter, encoding="utf-8")
    written.write_text(_written_answers(problem_set, scripts), encoding="utf-8")
    places = {"Grades": path, "Feedback": feedback, "Written answers to mark": written}
    # An earlier sheet may hold the instructor's own columns or corrections.
    if path.exists() and path.read_bytes() not in (b"", text.getvalue().encode()):
        spares = (path.with_stem(f"{path.stem}_old{number}") for number in itertools.count(1))
        places["The earlier sheet"] = path.rename(next(p for p in spares if not p.exists()))
    path.write_bytes(text.getvalue().encode())
    return places


def _row(problem_set: ProblemSet, script: Script) -> dict[str, Any]:
    marks = {question.name: script.marks(question) for question in problem_set.marked}
    max_score = sum(question.points for question in problem_set.marked)
    summary = script.student, sum(marks.values()), max_score, " ".join(script.problems)
    return dict(zip(SUMMARY_COLUMNS, summary, strict=True)) | marks


def _feedback(problem_set: ProblemSet, script: Script, row: dict[str, Any]) -> str:
    parts = [
        f"# {problem_set.title}: feedback for {script.student}",
        f"Numbers and choices: {row['score']} of {row['max_score']}.",
        *script.problems,
    ]
    for number, question in enumerate(problem_set.questions, 1):
        mark = row.get(question.name, "")
        result = f"{mark} of" if mark != "" else "written, out of"
        parts.append(f"## Question {number}: {result} {question.points}")
        if not question.is_written:
            parts += [_verdict(question, script), question.explanation.strip()]
        elif question.name not in script.given:
            parts.append("No answer was found.")
        elif mark == "":
            parts.append("Left for your instructor to mark.")
    return "\n\n".join(filter(None, parts)) + "\n"


def _verdict(question: Question, script: Script) -> str:
    given, right = script.given.get(question.name), script.right[question.name]
    if script.marks(question):
        return f"Right: {question.typed(right)}."
    shown = f"{given:.10g}" if isinstance(given, float) else str(given).replace("`", "'")
    verdict = "No answer was found." if given is None else f"You gave `{shown}`."
    if isinstance(given, float) and not question.choices and question.accepts(-given, right):
        verdict += " Only the sign is wrong."
    return f"{verdict} For your data the answer is {question.typed(right)}."


def _written_answers(problem_set: ProblemSet, scripts: list[Script]) -> str:
    parts = [f"# {problem_set.title}: written answers"]
    for question in problem_set.written:
        parts += [f"## {question.name} (out of {question.points})", question.text.strip()]
        parts.append(f"**Model answer.** {question.explanation.strip()}")
        for script in scripts:
            key = ", ".join(f"{q.name} {q.typed(script.right[q.name])}" for q in problem_set.marked)
            # Indented as code, so that a student's text cannot become markup.
            text = textwrap.indent(str(script.given.get(question.name, "(no answer)")), "    ")
            parts += [f"### {script.student}", f"Right for their data: {key}.", text]
    return "\n\n".join(parts) + "\n"
