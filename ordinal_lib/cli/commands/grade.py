"""Mark handed-in notebooks. This runs the students' code, and is no sandbox."""

import argparse
import sys
from pathlib import Path

from ..stopping import exit_status, stoppable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("set", metavar="SET", help="a set's name, or its .toml file")
    add("folder", type=Path, metavar="DOWNLOAD", help="the submissions, as a zip or a folder")
    add(
        "--roster",
        type=Path,
        required=True,
        metavar="FILE",
        help="the class list as it was exported, or a file with a column named student",
    )
    add("--secret", default="", help="as for assign")
    add(
        "--out",
        type=Path,
        default="grades.csv",
        metavar="FILE",
        help="the grade sheet, .csv or .xlsx; default: grades.csv",
    )
    add("--timeout", type=int, default=60, metavar="SECONDS", help="for one cell; default: 60")
    add("--column", metavar="TITLE", help="the gradebook's column for these marks")
    add(
        "--other-sign",
        type=float,
        metavar="SHARE",
        help="the share of the marks, 0 to 1, for an answer with the opposite sign convention",
    )


@stoppable()
def run(arguments: argparse.Namespace) -> int:
    from ...course.draws import Assignment
    from ...course.grading import grade
    from ...course.problem_sets import load_set
    from ...inputs.checks import check_count

    check_count("--timeout", arguments.timeout)
    problem_set = load_set(arguments.set)
    if arguments.other_sign is not None:
        problem_set = problem_set.allowing_other_sign(arguments.other_sign)
    assignment = Assignment.of(problem_set, arguments.secret)
    paths = arguments.folder, arguments.roster, arguments.out
    try:
        grade(assignment, *paths, arguments.timeout, arguments.column)
    except KeyboardInterrupt as stop:
        print("Stopped. What was finished is saved; run this again to resume.", file=sys.stderr)
        return exit_status(stop)
    return 0
