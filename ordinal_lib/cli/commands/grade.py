"""Mark handed-in notebooks. This runs the students' code, and is no sandbox."""

import argparse
import logging
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("set", metavar="SET", help="a set's name, or its .toml file")
    parser.add_argument("folder", type=Path, metavar="DIR", help="holds STUDENT/SET.ipynb")
    parser.add_argument("--roster", type=Path, required=True, metavar="FILE", help="as for assign")
    parser.add_argument("--secret", default="", help="as for assign")
    parser.add_argument(
        "--out", type=Path, default="grades.csv", metavar="FILE", help="default: grades.csv"
    )
    parser.add_argument(
        "--timeout", type=int, default=60, metavar="SECONDS", help="for one cell; default: 60"
    )


def run(arguments: argparse.Namespace) -> int:
    from ...course.draws import Assignment
    from ...course.folders import read_roster
    from ...course.marking import mark_class
    from ...course.problem_sets import load_set
    from ...course.reports import marks_by_hand, write_reports
    from ...inputs.checks import check_count

    # A kernel that had to be stopped is reported below, by its student's name.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    check_count("--timeout", arguments.timeout)
    problem_set, students = load_set(arguments.set), read_roster(arguments.roster)
    by_hand = marks_by_hand(arguments.out, problem_set)
    assignment = Assignment.of(problem_set, arguments.secret)
    scripts = mark_class(assignment, students, arguments.folder, arguments.timeout)
    places = write_reports(arguments.out, problem_set, scripts, by_hand)
    for script in scripts:
        if script.problems:
            print(f"{script.student}: {' '.join(script.problems)}")
    for what, path in places.items():
        print(f"{what}: {path}")
    return 0
