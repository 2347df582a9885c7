"""The pages on data sets, the library and its speed, from their sources."""

import inspect
import json
import math
from importlib import import_module
from pathlib import Path
from typing import Any

from ..catalogue import catalogue_entries, outline
from ..paths import chapters, data_folder, place_in_book
from .markup import as_text

_SECTIONS = {
    "Data": ("catalogue", "files"),
    "Tables": ("tables",),
    "Regression": ("regression",),
    "Adjusting for covariates": ("conditional",),
    "Simulation studies": ("studies",),
    "Results and checks": ("results", "inputs", "ledger", "notebook_setup"),
    "Exercises": ("course",),
}
_BENCHMARKS = {
    "regression": "The cumulative logit",
    "families": "Other families, intervals and prediction",
    "mixed": "Random effects, against R",
    "random_intercept": "Random effects, with many groups",
    "exact_trend": "The exact trend test",
    "cobot": "Conditional tests",
    "partial_association": "Partial association",
    "reading": "Reading a file",
    "scaling": "Ten times the rows",
    "course": "Marking a class",
}


def data_sets(book: Path) -> str:
    code = {p: (book / p).read_text(encoding="utf-8") for p in map(place_in_book, chapters())}
    blocks = []
    for name, entry in catalogue_entries().items():
        columns: dict[str, list[str]] = {}  # columns of one kind share a line
        rows, names = outline(name, entry)
        for column in names:
            kind = "numbers"
            for key, separator in (("ordered", " < "), ("nominal", ", ")):
                if column in entry.get(key, {}):
                    levels = (f"`{level}`" for level in entry[key][column])
                    kind = f"{key}, {separator.join(levels)}"
            columns.setdefault(kind, []).append(f"**{as_text(column)}**")
        users = [f"[]({place})" for place in code if f'load(\\"{name}\\"' in code[place]]
        blocks += [
            f"## {as_text(name)}",
            as_text(f"{entry['description']}; {rows:,} rows. {entry.get('note', '')}"),
            "\n".join(f"- {', '.join(names)}: {kind}" for kind, names in columns.items()),
            as_text(f"Source: {entry['credit']}. Obtained from: {entry['obtained_from']}. ")
            + as_text(entry["terms"]),
            f"Used in {'; '.join(users)}." if users else "",
        ]
    return "\n\n".join(blocks)


def _section(title: str, module: Any, names: list[str]) -> list[str]:
    links = ", ".join(f"{{py:obj}}`~{module.__name__}.{name}`" for name in names)
    return [f"## {title}", links, *(_autodoc(module, name) for name in names)]


def _autodoc(module: Any, name: str) -> str:
    target = f"{module.__name__}.{name}"
    if inspect.isclass(getattr(module, name)):
        options = "   :members:\n   :inherited-members: BaseException"
        return f"```{{eval-rst}}\n.. autoclass:: {target}()\n{options}\n```"
    return f"```{{eval-rst}}\n.. autofunction:: {target}\n```"


def reference(book: Path) -> str:
    library = import_module(__name__.partition(".")[0])
    left = library.__all__
    blocks = []
    for title, homes in _SECTIONS.items():
        prefixes = tuple(f"{library.__name__}.{home}" for home in homes)
        names = [name for name in left if getattr(library, name).__module__.startswith(prefixes)]
        left = [name for name in left if name not in names]
        names.sort(key=lambda name: name[0].isupper())  # functions first, then what they return
        blocks += _section(title, library, names)
    return "\n\n".join(blocks + _section("Plots", library.plots, library.plots.__all__))


def benchmarks(book: Path) -> str:
    blocks = []
    for name, title in _BENCHMARKS.items():
        path = data_folder() / "benchmarks" / f"{name}.json"
        results = json.loads(path.read_text(encoding="utf-8"))
        lines = ["| Case | Measured | Target | Notes |", "|---|---:|---|---|"]
        for row in results["rows"]:
            low, high, value = row["at_least"], row["at_most"], row["value"]
            target = f"at least {low:g}" if low else f"at most {high:g}" if high else ""
            if target:
                target += ": met" if (low or 0) <= value <= (high or math.inf) else ": **missed**"
            measured = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
            lines.append(
                f"| {as_text(row['case'])} | {measured} | {target} | {as_text(row['note'])} |"
            )
        command = f"From `python benchmarks/{name}.py`, on {as_text(results['environment'])}."
        blocks += [f"## {title}", "\n".join(lines), command]
    return "\n\n".join(blocks)
