"""From a download to a gradebook: the steps of `ordinal grade`, in order."""

from pathlib import Path

from .downloads import open_download
from .draws import ID_VARIABLE, Assignment
from .gradebooks import write_gradebook
from .marking import Marker, Script
from .placing import MISSING, OTHER_SET, blackboard_titles, place
from .reports import write_reports
from .rosters import read_roster
from .running import Runner
from .sheet import Sheet


def grade(
    assignment: Assignment,
    download: Path,
    class_list: Path,
    out: Path,
    timeout: int,
    column: str | None,
) -> None:
    problem_set, roster = assignment.problem_set, read_roster(class_list)
    sheet = Sheet(out, problem_set, roster)  # a fault in it should show before the long wait
    # Every notebook is read before any is run, so that none can alter another.
    with open_download(download) as files:
        placed, unplaced = place(files, roster, problem_set.name)
    for line in unplaced:
        print(f"Not placed: {line}")
    came = [each for each in placed.values() if each.notebooks or each.problems != [f"{MISSING}."]]
    if unplaced and not came and not sheet.earlier:
        raise ValueError(f"Nothing in {download} belongs to a student of {class_list}.")
    if came and all(each.problems == [OTHER_SET] for each in came):
        raise ValueError("Nothing was marked: these notebooks are for a set of another name.")

    names = [ID_VARIABLE, *(question.variable for question in problem_set.marked)]
    protected = [download, class_list, problem_set.path, out]
    protected += [sheet.beside("feedback"), sheet.beside("written.md")]
    marker = Marker(
        assignment, roster, Runner(sheet.beside("runs.jsonl"), names, timeout, protected)
    )
    try:
        marker.mark_class(placed)
    finally:
        if marker.scripts:
            sheet = Sheet(out, problem_set, roster)  # it may have been edited meanwhile
            ids = [student.id for student in roster.students if student.id in marker.scripts]
            _save(sheet, [marker.scripts[id] for id in ids])
    for line in write_gradebook(sheet, column, blackboard_titles(files)):
        print(line)


def _save(sheet: Sheet, scripts: list[Script]) -> None:
    entered = [script for script in scripts if sheet.enter(script)]
    earlier = sheet.write()
    places = {"Grades": sheet.path, **write_reports(sheet, entered), "The earlier sheet": earlier}
    for script in entered:
        if script.problems:
            print(f"{script.student.id}: {' '.join(script.problems)}")
    for remark in sheet.remarks:
        print(remark)
    unread = sum(
        question.name in script.given and question.name not in sheet.rows[script.student.id].typed
        for script in entered
        for question in sheet.problem_set.written
    )
    handed_in, size = sum(bool(script.work) for script in entered), len(sheet.roster.students)
    print(f"Marked the notebooks of {handed_in} of {size} students.")
    if unread:
        print(f"Written answers with no mark yet, which the totals count as 0: {unread}.")
    for what, path in places.items():
        if path:
            print(f"{what}: {path}")
