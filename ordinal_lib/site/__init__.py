"""The built book. As a Sphinx extension, this fills each page's `<!-- generated -->` line."""

from pathlib import Path
from typing import Any

MARKER = "<!-- generated -->"


def setup(app: Any) -> dict[str, bool]:
    from .print_tables import HtmlAsLatex

    app.add_post_transform(HtmlAsLatex)
    app.connect("source-read", _fill_page)
    app.connect("env-get-outdated", _generated_pages)
    return {"parallel_read_safe": True}


def _writers() -> dict[str, Any]:
    from . import ledger_pages, lookup_pages, source_index, trust_page

    return {
        "book/scoreboard": ledger_pages.scoreboard,
        "book/ledger": ledger_pages.every_number,
        "book/discrepancies": ledger_pages.discrepancies,
        "book/source_index": source_index.source_index,
        "book/trust": trust_page.trust,
        "book/datasets": lookup_pages.data_sets,
        "book/reference": lookup_pages.reference,
        "book/benchmarks": lookup_pages.benchmarks,
    }


def _generated_pages(*_: Any) -> list[str]:
    return list(_writers())


def _fill_page(app: Any, page: str, source: list[str]) -> None:
    if writer := _writers().get(page):
        source[0] = source[0].replace(MARKER, writer(Path(app.srcdir) / "book"))
