"""The tables of "When can I trust it?", from the stored studies of error rates."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..studies import error_rates_regression as regression
from ..studies import error_rates_tables as tables
from ..studies.error_rates import Method
from ..studies.stored import load_simulation
from .markup import markdown_table

STUDIES = [*tables.STUDIES, *regression.STUDIES]
TOO_OFTEN = 0.1
SECTIONS = {
    "Measures and tests for a table": tables.MEASURES + tables.TESTS,
    "Models for a table": tables.MODELS + tables.SLOW_TESTS,
    "Regression": regression.REGRESSION + regression.SLOW_REGRESSION,
    "Clusters and surveys": regression.CLUSTERED,
    "Adjusting for covariates": regression.CONDITIONAL,
}


def rates() -> pd.DataFrame:
    """A row for each method in each cell: its data sets, and the share with each outcome."""
    rows = []
    for study in STUDIES:
        stored = load_simulation(study.name)
        means, counts = stored.mean, stored.count
        for cell, shares in means.iterrows():
            design = study.cells[str(cell)]
            large = design.get("n") == 300 or design.get("groups") == 50
            ordinary = large and design["margins"] == "even" and not design.get("rho")
            about = {"cell": cell, "ordinary": ordinary}
            found: dict[str, dict[str, float]] = {}
            for key, share in shares.dropna().items():
                method, outcome = str(key).split(": ")
                found.setdefault(method, {"count": counts.at[cell, key]})[outcome] = share
            rows += [{"method": method, **about, **each} for method, each in found.items()]
    return pd.DataFrame(rows)


def trust(_: Path) -> str:
    """A table for each kind of method, then the cells that stay above 10% untold."""
    found = rates()
    by_method = dict(list(found.groupby("method")))
    # Superiority is also tried among the slow methods, for the sake of its cure.
    cures = {m.name: m.instead for methods in SECTIONS.values() for m in methods if m.instead}
    header = ["Method", "Ordinary data", "Worst case", "Worst untold", "If told, use", "Then"]
    parts = []
    for title, methods in SECTIONS.items():
        rows = [_row(m, by_method.pop(m.name), cures) for m in methods if m.name in by_method]
        parts += [f"### {title}", markdown_table(header, rows), _precision(found, methods)]
    return "\n\n".join([*parts, "## What remains", _untold(found), _false_alarms(found)])


def _row(method: Method, own: pd.DataFrame, cures: dict[str, str]) -> list[str]:
    ordinary = own[own.ordinary]
    cure = cures.get(method.name)
    return [
        _label(method.name),
        _percent(np.average(ordinary.erred, weights=ordinary["count"])),
        *(_worst(own, outcome) for outcome in ("erred", "silent")),
        *([f"`{cure}`", _worst(own, "advised")] if cure else ["–", "–"]),
    ]


def _label(name: str) -> str:
    function, comma, variant = name.partition(", ")
    return f"`{function}`{comma}{variant}"


def _percent(share: float) -> str:
    return f"{share:.0%}"


def clearly_too_often(share: pd.Series, count: pd.Series, errors: float = 2) -> pd.Series:
    """Whether each rate is above 10% by more than so many Monte Carlo standard errors."""
    return share > TOO_OFTEN + errors * np.sqrt(TOO_OFTEN * (1 - TOO_OFTEN) / count)


def _worst(own: pd.DataFrame, outcome: str) -> str:
    text = _percent(own[outcome].max())
    return f"**{text}**" if clearly_too_often(own[outcome], own["count"]).any() else text


def _precision(found: pd.DataFrame, methods: list[Method]) -> str:
    counts = found["count"][found.method.isin([method.name for method in methods])]
    ends = sorted({counts.min(), counts.max()})
    errors = sorted({f"{100 * np.sqrt(TOO_OFTEN * (1 - TOO_OFTEN) / count):.1f}" for count in ends})
    return (
        f"Each setting has {' to '.join(f'{count:,}' for count in ends)} data sets, so a rate "
        f"near 10% has a Monte Carlo standard error of {' to '.join(errors)} percentage points."
    )


def _untold(found: pd.DataFrame) -> str:
    over = found[found.silent > TOO_OFTEN + 1e-9]
    if over.empty:
        return "In no setting did a method err untold on more than 10% of the data sets."
    worst = over.sort_values("silent", ascending=False, kind="stable").drop_duplicates("method")
    rows = [
        [
            _label(row["method"]),
            row["cell"],
            f"{row['silent'] * row['count']:.0f} of {row['count']}",
        ]
        for _, row in worst.iterrows()
    ]
    return (
        f"Of {len(found)} pairs of a method and a setting, {len(over)} had untold errors on more "
        f"than 10% of the data sets, and {clearly_too_often(over.silent, over['count']).sum()} of "
        "those by more than two standard errors. Among so many, chance alone lifts some that are "
        "truly below 10% above it. Here is the worst setting of each such method.\n\n"
        + markdown_table(["Method", "Setting", "Untold errors"], rows)
    )


def _false_alarms(found: pd.DataFrame) -> str:
    ordinary = found[found.ordinary]
    told = (ordinary.told * ordinary["count"]).round()
    noisy = ordinary.method[told > 0].unique()
    return (
        f"On ordinary data, {told.sum():,.0f} of {ordinary['count'].sum():,} results came with a "
        "warning, a caution or a refusal"
        + (f", all from {'; '.join(map(_label, noisy))}." if len(noisy) else ".")
    )
