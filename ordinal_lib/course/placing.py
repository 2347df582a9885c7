"""Whose each downloaded file is, and which of a student's files to mark.

The uploader, as the learning system or a folder names them, outranks what a notebook says inside.
So a classmate's notebook counts as the uploader's, and is seen to have the wrong data.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from ..files.cells import fold
from .downloads import File
from .draws import PERSONAL
from .rosters import Roster, Student
from .submissions import Submission

_CANVAS = re.compile(r"(?!anon_)[^_]*(?:_LATE|_late)?_(\d+)_(\d+)_.+")
_MOODLE = re.compile(r"(.+)_(\d+)_assignsubmission_")
_BLACKBOARD = re.compile(r"(.+)_attempt_(\d{4}(?:-\d\d){5})(_.+|\.txt)")
_GRADESCOPE = "submission_metadata.yml"
MISSING = "The notebook is missing"
OTHER_SET = f"{MISSING}, though one came for another set."


class Upload(NamedTuple):
    """`students` is empty if the uploader is not on the roster, and None if there is no telling."""

    students: list[Student] | None
    order: str = ""  # later uploads sort later


@dataclass
class Candidate:
    file: File
    order: str
    notebook: Submission | None = None
    fault: str = ""


@dataclass
class Placed:
    """The notebooks worth marking, usually one or none, and what the instructor should know."""

    notebooks: list[Submission] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def place(files: list[File], roster: Roster, name: str) -> tuple[dict[str, Placed], list[str]]:
    """Each student's work on the set `name`, and a line on each file that is nobody's."""
    listed = _gradescope_uploads(files, roster)
    uploaded, claimed = defaultdict(list), defaultdict(list)
    unplaced = []
    for file in files:
        if file.path.name == _GRADESCOPE or _is_receipt(file.path):
            continue
        upload = _upload(file.path, roster, listed)
        candidate = _opened(file, upload.order)
        if upload.students:
            for student in upload.students:
                uploaded[student.id].append(candidate)
        elif upload.students is None and (owner := _claimant(candidate, roster)):
            claimed[owner.id].append(candidate)
        elif candidate.notebook or upload.students == []:
            unplaced.append(f"{printable(file.path)}: it belongs to nobody on the roster.")
        else:
            unplaced.append(f"{printable(file.path)}: {candidate.fault or 'It is no notebook.'}")
    for id in [id for id in claimed if any(each.notebook for each in uploaded[id])]:
        why = f"it has the id of {id}, who handed in another notebook."
        unplaced += [f"{printable(each.file.path)}: {why}" for each in claimed.pop(id)]
    ids = [student.id for student in roster.students]
    return {id: _choose(uploaded[id] + claimed[id], id, name) for id in ids}, unplaced


def printable(text: object) -> str:
    """A name that a student chose, without what a terminal, page or spreadsheet would act on."""
    return re.sub(r"[^\w .@()/-]", "?", str(text))[-150:]


def blackboard_titles(files: list[File]) -> list[str]:
    """What comes before each `_attempt_`: the gradebook column's title, and a user name."""
    return [found[1] for file in files if (found := _BLACKBOARD.fullmatch(file.path.name))]


def _is_receipt(path: PurePosixPath) -> bool:
    return bool((found := _BLACKBOARD.fullmatch(path.name)) and found[3] == ".txt")


def _opened(file: File, order: str) -> Candidate:
    """A browser may have saved the notebook as quiz.ipynb.txt or quiz.json."""
    name = file.path.name.lower()
    if ".ipynb" not in name and not name.endswith(".json"):
        return Candidate(file, order)
    try:
        return Candidate(file, order, Submission.of(file.read()))
    except ValueError as error:
        return Candidate(file, order, fault=str(error) * name.endswith(".ipynb"))


def _upload(path: PurePosixPath, roster: Roster, listed: dict[str, Upload]) -> Upload:
    for part in path.parts:
        if part in listed:
            return listed[part]
        if found := _MOODLE.match(part):
            return Upload(_moodle_uploader(roster, *found.groups()))
        if found := _BLACKBOARD.fullmatch(part):
            words = found[1].split("_")  # a title and a user name, either of which may have a _
            owners = [roster.with_id("_".join(words[k:])) for k in range(1, len(words))]
            known = [owner for owner in owners if owner][:1]
            return Upload(known if known or roster.system == "blackboard" else None, found[2])
    folders = [each for part in reversed(path.parts[:-1]) if (each := roster.find(part))]
    found = _CANVAS.fullmatch(path.name)
    if found and not folders:
        known = [each for each in roster.students if each.number == found[1]]
        return Upload(known if known or roster.system == "canvas" else None, found[2].zfill(20))
    return Upload(folders[:1] or None)


def _moodle_uploader(roster: Roster, name: str, number: str) -> list[Student] | None:
    """The number may be from another assignment's worksheet, so it only tells namesakes apart."""
    namesakes = roster.with_name(name)
    if len(namesakes) == 1:
        return namesakes
    numbered = [each for each in namesakes or roster.students if each.number == number]
    is_stranger = not namesakes and any(each.number for each in roster.students)
    return numbered or ([] if is_stranger else None)


def _gradescope_uploads(files: list[File], roster: Roster) -> dict[str, Upload]:
    uploads = {}
    lists = [file for file in files if file.path.name == _GRADESCOPE]
    for file in sorted(lists, key=lambda file: len(file.path.parts))[:1]:
        if _upload(file.path, roster, {}).students is not None:
            continue  # a student's file of that name
        import yaml

        try:
            # This loader builds nothing but text, lists and dicts.
            for folder, facts in yaml.load(file.read(), yaml.BaseLoader).items():
                people = [
                    roster.with_id(each.get(":email", ""))
                    or roster.with_id(each.get(":sid", ""))
                    or roster.find(each.get(":name", ""))
                    for each in facts[":submitters"]
                ]
                known = [person for person in people if person]
                uploads[folder] = Upload(known or None, str(facts.get(":created_at", "")))
        except (yaml.YAMLError, AttributeError, KeyError, TypeError, ValueError):
            raise ValueError(
                f"{file.path} is not Gradescope's list of submissions. Export them again, or "
                "remove it to match the notebooks by the ids inside them."
            ) from None
    return uploads


def _claimant(candidate: Candidate, roster: Roster) -> Student | None:
    """The student whose id is the file's name, or failing that is inside it."""
    if not candidate.notebook and not candidate.fault:
        return None
    inside = candidate.notebook and roster.find(candidate.notebook.claimed_id)
    return roster.with_id(candidate.file.path.stem) or inside or None


def _choose(candidates: list[Candidate], id: str, name: str) -> Placed:
    def is_in_place(each: Candidate) -> bool:
        return each.file.path.name == f"{name}.ipynb"

    usable = [
        (each, each.notebook)
        for each in candidates
        if each.notebook and (each.notebook.stamp.get("set", name) == name or is_in_place(each))
    ]
    faults = list(dict.fromkeys(each.fault for each in candidates if each.fault))
    if not usable:
        if any(each.notebook for each in candidates):
            return Placed([], faults or [OTHER_SET])
        return Placed([], faults or [f"{MISSING}{', though other files came' * bool(candidates)}."])

    def rank(pair: tuple[Candidate, Submission]) -> tuple[object, ...]:
        each, notebook = pair
        has_answers = any("answer_" in source for source in notebook.code)
        copy = [int(number) for number in re.findall(r"\d{1,9}", each.file.path.stem)]
        return has_answers, notebook.has_work, each.order, each.file.modified, copy

    latest, notebook = max(usable, key=rank)
    placed = Placed([notebook], [f"Another file could not be read. {fault}" for fault in faults])
    if (count := len({each.digest for _, each in usable})) > 1:
        placed.problems.append(
            f"There are {count} notebooks; the latest with work is {printable(latest.file.path)}."
        )
    # The first release marked STUDENT/SET.ipynb alone, and no mark that it gave may fall.
    placed.notebooks += [
        other
        for each, other in usable
        if fold(each.file.path) == fold(f"{id}/{name}.ipynb")
        and other.format == PERSONAL
        and other.has_work
        and other.digest != notebook.digest
    ]
    return placed
