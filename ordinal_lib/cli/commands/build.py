"""Verify every chapter, then write the HTML book."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("_build/html"), metavar="DIR", help="default: _build/html"
    )


def run(arguments: argparse.Namespace) -> int:
    from ... import notebooks
    from ...ledger import verification
    from ...site.html import write_html

    arguments.out.mkdir(parents=True, exist_ok=True)  # a bad folder should fail before the wait
    chapters = notebooks.run_chapters([])
    records = verification.collect_records(chapters)
    problems = verification.problems(chapters, records) or write_html(chapters, arguments.out)
    print(*problems, verification.summary(records), sep="\n")
    if problems:
        print("The book was not written.")
        return 1
    print(f"Open {arguments.out.resolve() / 'index.html'}")
    return 0
