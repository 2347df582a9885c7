"""Write the book as notebooks for a student to work in."""

import argparse
from pathlib import Path

from ...course.copying import copy_book
from ...course.student_copy import CONTENTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="notebooks already there are kept")
    parser.add_argument(
        "--newer", action="store_true", help="write newer versions beside the ones you have"
    )


def run(arguments: argparse.Namespace) -> int:
    print(copy_book(arguments.folder, arguments.newer))
    print(f'Open {CONTENTS} there, or run: ordinal start "{arguments.folder}"')
    return 0
