"""Run chapters afresh and compare their numbers with print."""

import argparse
import json
import os
import sys
from dataclasses import asdict
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("chapters", nargs="*", metavar="CHAPTER", help="default: all of them")
    parser.add_argument("--json", action="store_true", help="print one record for each number")
    parser.add_argument("--data", type=Path, metavar="DIR", help="use this copy of data/")


def run(arguments: argparse.Namespace) -> int:
    from ... import notebooks
    from ...ledger import verification
    from ...ledger.checking import tally

    if arguments.data:
        if not (arguments.data / "datasets.toml").is_file():
            raise ValueError(f"{arguments.data} has no datasets.toml; give a whole copy of data/.")
        os.environ["ORDINAL_DATA"] = str(arguments.data.resolve())
    chapters = notebooks.run_chapters(arguments.chapters)
    records = verification.collect_records(chapters)
    problems = verification.problems(chapters, records)

    if arguments.json:
        print(json.dumps([asdict(record) for record in records], indent=1))
    report = [
        f"{name:<28}{tally([r for r in records if r.chapter == name]) or 'no published numbers'}"
        for name in chapters
    ]
    report += [*problems, verification.summary(records)]
    print("\n".join(report), file=sys.stderr if arguments.json else sys.stdout)
    return 1 if problems else 0
