"""Write a problem set for each student, each with data of their own."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("set", nargs="?", metavar="SET", help="a set's name, or its .toml file")
    parser.add_argument("--list", action="store_true", help="print the shipped sets' names")
    parser.add_argument("--roster", type=Path, metavar="FILE", help="has a column named student")
    parser.add_argument("--out", type=Path, metavar="DIR", help="gets STUDENT/SET.ipynb")
    parser.add_argument("--secret", default="", help="the course's phrase, needed again to grade")
    parser.add_argument("--solutions", action="store_true", help="write the solved notebooks")


def run(arguments: argparse.Namespace) -> int:
    from ...course.problem_sets import load_set, shipped_sets

    if arguments.list:
        print(*shipped_sets(), sep="\n")
        return 0
    if not (arguments.set and arguments.roster and arguments.out):
        raise ValueError("give SET, --roster FILE and --out DIR; or --list to see the sets.")

    from ...course.draws import Assignment
    from ...course.folders import notebook_path, read_roster
    from ...course.writing import write_new

    problem_set = load_set(arguments.set)
    students = read_roster(arguments.roster)
    paths = [notebook_path(arguments.out, student, problem_set.name) for student in students]

    import nbformat

    from ...course.handout import blank_notebook, solved_notebook
    from ...course.submissions import stamps_in

    assignment = Assignment.of(problem_set, arguments.secret)
    if reason := assignment.mismatch_of_all(stamps_in(arguments.out, problem_set.name)):
        raise ValueError(
            f"The notebooks already in {arguments.out} were issued {reason}. To add students, use "
            "the same set and secret; to start again, choose another --out."
        )
    make = solved_notebook if arguments.solutions else blank_notebook
    handouts = [make(assignment, student, assignment.answers(student)) for student in students]
    texts = [nbformat.writes(handout) + "\n" for handout in handouts]
    print(write_new(dict(zip(paths, texts, strict=True)), arguments.out))
    if not arguments.secret:
        print("With no --secret, anyone can make these same notebooks, solved.", file=sys.stderr)
    return 0
