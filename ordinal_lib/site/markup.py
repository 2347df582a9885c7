"""Markdown for the generated pages."""

import re


def as_text(value: object) -> str:
    """Escape punctuation, so that a label such as <1 is not read as Markdown."""
    return re.sub(r"([\\`*_<>\[\]|$])", r"\\\1", str(value))


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
