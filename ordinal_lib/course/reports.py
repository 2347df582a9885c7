"""Each student's feedback, and the written answers gathered for reading."""

import re
import textwrap
from pathlib import Path

from .marking import Script
from .problem_sets import ProblemSet
from .questions import Question
from .sheet import Sheet
from .spreadsheets import shown


def write_reports(sheet: Sheet, scripts: list[Script]) -> dict[str, Path]:
    """Write for these students, leave what is there for the others, and say where it went."""
    feedback, written = sheet.beside("feedback"), sheet.beside("written.md")
    feedback.mkdir(parents=True, exist_ok=True)
    for script in scripts:
        (feedback / f"{script.student.id}.md").write_text(_feedback(sheet, script), "utf-8")
    earlier = written.read_text("utf-8", "replace") if sheet.earlier and written.exists() else ""
    written.write_text(_written_answers(sheet.problem_set, scripts, earlier), "utf-8")
    return {"Feedback": feedback, "Written answers to mark": written}


def _feedback(sheet: Sheet, script: Script) -> str:
    problem_set, row = sheet.problem_set, sheet.rows[script.student.id]
    marks = {name: shown(mark) for name, mark in sheet.marks(row).items()}
    is_due = any(q.name in script.given and q.name not in marks for q in problem_set.questions)
    parts = [
        f"# {problem_set.title}: feedback for {script.student.id}",
        f"Total{' so far' * is_due}: {marks.get(sheet.total, 0)} of {problem_set.max_total:g}.",
        f"Numbers and choices: {marks.get('score', 0)} of {problem_set.max_score:g}.",
        row.cells.get(sheet.comment, ""),
        *script.problems,
    ]
    for number, question in enumerate(problem_set.questions, 1):
        mark = marks.get(question.name)
        result = f"{mark} of" if mark else "written, out of" if question.is_written else "out of"
        parts.append(f"## Question {number}: {result} {question.points:g}")
        if question.name in script.key:
            parts += [_verdict(question, script), question.explanation.strip()]
            parts.append("Your instructor set this mark." * (question.name in row.typed))
        elif question.name not in script.given:
            parts.append("No answer was found.")
        elif not mark:
            parts.append("Left for your instructor to mark.")
    return "\n\n".join(filter(None, parts)) + "\n"


def _verdict(question: Question, script: Script) -> str:
    given, right = script.given.get(question.name), script.key[question.name][0]
    if given is not None and question.accepts(given, right):
        return f"Right: {question.typed(right)}."
    text = f"{given:.10g}" if isinstance(given, float) else repr(str(given)[:100])[1:-1]
    said = "No answer was found." if given is None else f"You gave `{text.replace('`', '')}`."
    verdict = script.verdict(question)
    sentences = said, verdict and verdict.remark, "For your data the answer is"
    return f"{' '.join(filter(None, sentences))} {question.typed(right)}."


def _written_answers(problem_set: ProblemSet, scripts: list[Script], earlier: str) -> str:
    sections = re.split(r"^## (\w+) \(out of .*\)$", earlier, flags=re.MULTILINE)
    kept = dict(zip(sections[1::2], sections[2::2], strict=True))
    parts = [f"# {problem_set.title}: written answers"]
    for question in problem_set.written:
        parts += [f"## {question.name} (out of {question.points:g})", question.text.strip()]
        parts.append(f"**Model answer.** {question.explanation.strip()}")
        pieces = re.split(r"^### (.*)\n\n(?=Right for)", kept.get(question.name, ""), flags=re.M)
        answers = dict(zip(pieces[1::2], map(str.rstrip, pieces[2::2]), strict=True))
        for script in scripts:
            solved = [each for each in problem_set.marked if each.name in script.key]
            key = ", ".join(f"{q.name} {q.typed(script.key[q.name][0])}" for q in solved)
            # Indented as code, so that a student's text cannot become markup.
            text = textwrap.indent(str(script.given.get(question.name, "(no answer)")), "    ")
            answers[script.student.id] = f"Right for their data: {key or 'not needed'}.\n\n{text}"
        parts += [f"### {student}\n\n{answer.rstrip()}" for student, answer in answers.items()]
    return "\n\n".join(parts) + "\n"
