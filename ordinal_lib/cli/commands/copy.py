"""Write the chapters as notebooks for a student to work in."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="notebooks already there are kept")


def run(arguments: argparse.Namespace) -> int:
    from ...course.student_copy import read_bibliography, student_copy
    from ...course.writing import write_new
    from ...paths import chapters

    folder, bibliography = arguments.folder, read_bibliography()
    paths = list(chapters().values())
    texts = {
        folder / path.name: student_copy(path, following, bibliography)
        for path, following in zip(paths, [*paths[1:], None], strict=True)
    }
    print(write_new(texts, folder))
    print(f'Open the first with: jupyter lab "{next(iter(texts))}"')
    return 0
