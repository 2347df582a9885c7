"""Verify every chapter, then write the HTML book or the PDF."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: _build/html, or _build/pdf with --pdf"
    )
    parser.add_argument("--pdf", action="store_true", help="write a PDF; this needs TeX")


def run(arguments: argparse.Namespace) -> int:
    from ... import notebooks
    from ...ledger import verification
    from ...site.html import write_html
    from ...site.pdf import PDF_NAME, require_tex, write_pdf

    if arguments.pdf:
        require_tex()
    write, result = (write_pdf, PDF_NAME) if arguments.pdf else (write_html, "index.html")
    out = arguments.out or Path("_build", "pdf" if arguments.pdf else "html")
    out.mkdir(parents=True, exist_ok=True)  # a bad folder should fail before the wait
    chapters = notebooks.run_chapters([])
    records = verification.collect_records(chapters)
    problems = verification.problems(chapters, records) or write(chapters, out)
    print(*problems, verification.summary(records), sep="\n")
    if problems:
        print("The book was not built cleanly.")
        return 1
    print(f"Open {out.resolve() / result}")
    return 0
