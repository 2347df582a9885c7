"""The headers that survey tools write, which may take two or three rows."""

import re
from collections import Counter
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from ..inputs.checks import warn
from .cells import Rows, fold, is_number

_QUALTRICS_COLUMNS = {"startdate", "enddate", "recordeddate", "responseid"}
_WHOLE_QUESTION = {"", "Response", "Open-Ended Response"}  # SurveyMonkey's second row


class Header(NamedTuple):
    """The names of the columns, and the first and last rows that they take."""

    row: int
    last_row: int
    names: list[Any]
    questions: list[Any]  # the wording behind each name, if a survey tool gave it


def survey_header(rows: Rows, header_row: int | None) -> Header | None:
    """The header of a Qualtrics or SurveyMonkey export, if the rows are one."""
    numbers = [n for n in islice(rows, 100) if n >= (header_row or 0)]
    for place, number in enumerate(numbers[: 1 if header_row else 5]):
        first = rows[number]
        below = [rows[n] + [""] * (len(first) - len(rows[n])) for n in numbers[place + 1 :]]
        if not below:
            break
        second = below[0][: len(first)]
        if _is_import_row(second):
            return Header(number, numbers[place + 1], first, first)
        is_title = first.count("") > second.count("")
        if len(below) > 1 and _is_import_row(below[1]) and not is_title:
            return Header(number, numbers[place + 2], first, second)
        if _is_qualtrics_wording(first, second, below[1:]):
            return Header(number, numbers[place + 1], first, second)
        if _is_surveymonkey(first, second, below[1:]):
            return Header(number, numbers[place + 1], *_joined(first, below[0]))
        if len(first) - first.count("") > 1 and not is_title:
            break
    return None


def _letters(cell: Any) -> str:
    return re.sub(r"[\W_]", "", fold(cell))


def _is_import_row(row: list[Any]) -> bool:
    return any(re.match(r"""\{ ?["']importid["']""", fold(cell)) for cell in row)


def _is_qualtrics_wording(first: list[Any], second: list[Any], answers: list[list[Any]]) -> bool:
    """Workbooks and older exports have the wording under the names, but no row of ImportIds."""
    if list(map(_letters, first)) == list(map(_letters, second)) or any(map(is_number, second)):
        return False
    pairs = list(zip(map(_letters, first), map(_letters, second), strict=True))
    own = [(name, text) for name, text in pairs if name in _QUALTRICS_COLUMNS]
    translated = len(own) > 2 and not any(re.search(r"\d|^$", text) for _, text in own)
    if translated or ("v1", "responseid") in pairs or any(name == text for name, text in own):
        return True
    # With Qualtrics's own columns deleted, only the questions are left to go by.
    asked = [k for k, (name, _) in enumerate(pairs) if re.match(r"q\d", name)]
    wording = [str(second[k]) for k in asked]
    recurs = any(row[k] == second[k] for row in answers for k in asked)
    if all(wording) and any("?" in text or " - " in text for text in wording) and not recurs:
        warn(
            f"The row under the column names, {wording[:3]}, was taken for the wording of the "
            "questions and not for a subject. Delete it from the file to confirm that."
        )
        return True
    return False


def _is_surveymonkey(first: list[Any], second: list[Any], answers: list[list[Any]]) -> bool:
    if _letters(first[0]) == "respondentid" and second[0] == "":
        is_answer = any(a == b != "" for row in answers for a, b in zip(second, row, strict=False))
        if not is_answer or "" in first or second[1:2] == [""]:
            return True
    marked = [k for k, cell in enumerate(second) if cell != "" and cell in _WHOLE_QUESTION]
    recurs = any(row[k] == second[k] for row in answers for k in marked)
    is_plain = "" not in first and "" not in second and len(marked) < 2  # as a trial's outcome is
    return (
        bool(marked)
        and all(first[k] != "" for k in marked)
        and len(first) - first.count("") > 1
        and not (recurs or is_plain)
        and (second[0] == "" or not any(map(is_number, second)))
    )


def _joined(first: list[Any], second: list[Any]) -> tuple[list[Any], list[Any]]:
    """Names and wording, where a question stands only above the first of its items."""
    taken = Counter(map(fold, [*first, *second]))
    names, questions, question = [], [], ""
    for above, item in zip(first + [""] * (len(second) - len(first)), second, strict=True):
        question = above or question
        if item in _WHOLE_QUESTION:
            name = wording = above
        else:
            wording = f"{question} [{item}]"
            is_vague = taken[fold(item)] > 1 or is_number(item) or re.match(r"other\b", fold(item))
            name = wording if is_vague else item
        names.append(name)
        questions.append(wording)
    return names, questions


def other_names(wording: str) -> list[str]:
    """What a user may call a column: its whole wording, or the label of its item."""
    wording = wording.removesuffix(" - Selected Choice")
    parts = re.fullmatch(r"(.*?) ?\[(.+)\]", wording) or re.fullmatch(r"(.+) - (.+)", wording)
    if not parts:
        return [wording]
    question, item = parts.groups()
    return [wording, item, f"{question} [{item}]", f"{question} - {item}", f"{question}: {item}"]


def notice_previews(table: pd.DataFrame) -> None:
    """Qualtrics exports its author's trial runs among the real responses."""
    marks = {"Status": ["Survey Preview", "Survey Test", "Spam"]}
    marks["DistributionChannel"] = ["preview", "test"]
    for name in [name for name in marks if name in table]:
        if len(found := table[name][table[name].isin(marks[name])]):
            warn(
                f"Row {found.index[0]} has {found.iloc[0]!r} under {name!r}, so it is not a real "
                f"response. Such rows: {len(found)}. They were kept; drop them before you analyse."
            )
            return
