"""Write a problem set as a notebook in which each student has data of their own."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("set", nargs="?", metavar="SET", help="a set's name, or its .toml file")
    add("--list", action="store_true", help="print the shipped sets' names")
    add("--roster", type=Path, metavar="FILE", help="write one notebook each, not one for all")
    add("--out", type=Path, metavar="DIR", help="gets SET.ipynb, or STUDENT/SET.ipynb")
    add("--secret", default="", help="the course's phrase, needed again to grade")
    add("--solutions", action="store_true", help="write solved notebooks")


def run(arguments: argparse.Namespace) -> int:
    from ...course.problem_sets import load_set, shipped_sets

    if arguments.list:
        print(*shipped_sets(), sep="\n")
        return 0
    if not (arguments.set and arguments.out):
        raise ValueError("give SET and --out DIR; or --list to see the sets.")

    from ...course.draws import Assignment
    from ...course.rosters import read_roster

    assignment, ids = Assignment.of(load_set(arguments.set), arguments.secret), None
    if arguments.roster:
        ids = [student.id for student in read_roster(arguments.roster).students]

    from ...course.issuing import issue

    print(issue(assignment, ids, arguments.out, arguments.solutions))
    if not arguments.secret:
        print("With no --secret, anyone can make these same notebooks, solved.", file=sys.stderr)
    return 0
