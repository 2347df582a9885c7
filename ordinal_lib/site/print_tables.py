"""Results, checks and DataFrames are HTML, which LaTeX would drop. This sets them as tables."""

import re
from collections.abc import Iterator
from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import texescape

texescape.init()  # until then it escapes nothing

_WRAPPERS = {
    "strong": r"\textbf{%s}",
    "small": r"{\footnotesize %s}",
    "p": r"\par\noindent %s\par ",
    "div": r"\par %s\par ",
}
_WRAPPING = r">{\raggedright\arraybackslash}X"
_LONG_TEXT = 28  # characters; a column with a longer cell wraps
_LINE = 92  # characters of a table's type that fit across the page


class HtmlAsLatex(SphinxPostTransform):
    default_priority = 900
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for node in list(self.document.findall(nodes.raw)):
            if node.get("format") == "html" and re.search("<(table|div|p)", node.astext()):
                soup = BeautifulSoup(node.astext(), "html.parser")
                node.replace_self(nodes.raw("", f"\n{latex(soup)}\n", format="latex"))


def latex(element: Any) -> str:
    if not isinstance(element, Tag):
        text = texescape.escape(re.sub(r"\s+", " ", element), "xelatex")
        return re.sub(r"(\\_|/)", r"\1\\allowbreak{}", text)
    classes = element.get_attribute_list("class")
    if element.name in ("style", "script"):
        return ""
    if element.name == "details":
        # A long check is folded on the web. In print its tally stands here, its rows in the ledger.
        return _WRAPPERS["p"] % _contents(element.summary) + (
            "" if element.find_parent(class_="ordinal-check") else latex(element.table)
        )
    if element.name == "table":
        return _table(element)
    if element.name == "svg":
        return r"\par\nopagebreak\noindent " + "".join(map(_bar, element("rect"))) + r"\par "
    if "verdict" in classes:
        square = rf"\textcolor{{{classes[-1]}}}{{\rule{{1ex}}{{1ex}}}}"
        return rf"\mbox{{{square}~{texescape.escape(element.text)}}}"
    return _WRAPPERS.get(element.name, "%s") % _contents(element)


def _contents(element: Any) -> str:
    return "".join(map(latex, element.children))


def _bar(rect: Any) -> str:
    share = float(rect["width"].rstrip("%")) / 101
    return rf"\textcolor{{{rect['class'][0]}}}{{\rule{{{share:.4f}\linewidth}}{{12pt}}}}"


def _rows(table: Any) -> Iterator[list[Any]]:
    """The cells of each row, with None under a cell that spans rows."""
    covered: dict[int, int] = {}
    for row in table("tr"):
        cells: list[Any] = []
        column = 0
        for cell in row(["td", "th"]):
            while covered.get(column):
                covered[column] -= 1
                cells.append(None)
                column += 1
            covered[column] = int(cell.get("rowspan", 1)) - 1
            cells.append(cell)
            column += _span(cell)
        yield cells


def _span(cell: Any) -> int:
    return int(cell.get("colspan", 1)) if cell else 1


def _table(table: Any) -> str:
    rows = list(_rows(table))
    n_columns, n_head = max(sum(map(_span, row)) for row in rows), len(table.select("thead tr"))
    # The ledger's tables run over pages. Those of a notebook's cell are in a box, which cannot.
    in_ledger = bool(table.find_parent(class_="ordinal-check", id=False))
    columns = _column_kinds([row for row in rows if len(row) == n_columns], in_ledger)
    lines = [" & ".join(_cell(cell, n_columns) for cell in row) + r"\\" for row in rows]
    head = "\n".join([r"\toprule", *lines[:n_head], r"\midrule"])
    body = "\n".join([*lines[n_head:], r"\bottomrule"])
    if in_ledger:
        inside = rf"{{\linewidth}}{{{columns}}}{head}\endhead {body}"
        return rf"{{\footnotesize\begin{{xltabular}}{inside}\end{{xltabular}}}}"
    name, width = ("tabularx", r"{\linewidth}") if _WRAPPING in columns else ("tabular", "")
    return rf"\fittable{{\begin{{{name}}}{width}{{{columns}}}{head} {body}\end{{{name}}}}}"


def _column_kinds(rows: list[list[Any]], first_wraps: bool) -> str:
    """Numbers go to the right, words to the left, and long text wraps if the table is too wide."""
    columns = [list(filter(None, column)) for column in zip(*rows, strict=True)]
    widths = [max((len(cell.text) for cell in column), default=0) for column in columns]
    too_wide = not first_wraps and sum(widths) + 2 * len(widths) > _LINE
    kinds = []
    for position, (column, width) in enumerate(zip(columns, widths, strict=True)):
        values = " ".join(cell.text for cell in column if cell.name == "td").replace("NaN", "")
        if (first_wraps and position == 0) or (too_wide and width > _LONG_TEXT):
            kinds.append(_WRAPPING)
        else:
            kinds.append("r" if values and not re.search("[a-zA-Z]{3}", values) else "l")
    return "".join(kinds)


def _cell(cell: Any, n_columns: int) -> str:
    text = "{}" + _contents(cell) if cell else ""
    if _span(cell) == 1:
        return text
    kind = (
        r">{\raggedright\arraybackslash\itshape}p{.95\linewidth}"
        if _span(cell) == n_columns
        else "l"
    )
    return rf"\multicolumn{{{_span(cell)}}}{{{kind}}}{{{text}}}"
