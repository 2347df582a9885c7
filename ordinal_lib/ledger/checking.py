"""The check that a chapter calls: ours beside the printed value, with a verdict."""

import html
import math
import re
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..inputs.checks import check_choice
from .entries import R_REFERENCE, SECOND_HAND, Entry, consecutive, published_entries, r_entries
from .verdicts import VERDICTS, Record, judge, shown

RECORDS_KEY = "ordinal_checks"
_LONGEST_OPEN_TABLE = 8
_RATE_SCALES = {"proportion": 1, "percent": 100}


class CheckFailed(AssertionError):
    """A recomputed number disagrees with print, and the ledger knows no reason."""


def check(
    ids: str | Mapping[str, float | None],
    values: ArrayLike | None = None,
    *,
    sd: ArrayLike | str | Mapping[str, float | str] | None = None,
    replicates: float | None = None,
    remark: str = "",
) -> None:
    r"""Show recomputed numbers beside the printed ones, with a verdict on each.

    Parameters
    ----------
    ids : str or dict
        An id from the ledger, or a dict from ids to values. For several numbers prefer the
        dict, which pairs each with its printed value by name.
    values : float or sequence, optional
        Our value. A sequence is checked against consecutive rows of the ledger,
        starting at ``ids``. Give None where the data are not public, or not on this computer.
    sd : float, sequence, "proportion", "percent" or dict, optional
        For Monte Carlo values, the standard deviation of one replicate. For a
        rejection rate, the two words take it from the pooled rate. A dict gives it by id.
    replicates : float, optional
        How many replicates we ran; ``np.inf`` for a value without simulation noise.
    remark : str, optional
        Words to keep beside each verdict, such as the size of our simulation.

    Raises
    ------
    AssertionError
        If any verdict is ``fail``, after the table has been shown.

    Notes
    -----
    A deterministic value must round to the printed digits. A Monte Carlo value must
    lie within :math:`3.5\,s \sqrt{1/R_1 + 1/R_2}` of a value that does, where :math:`s`
    is ``sd`` and :math:`R_1, R_2` count our replicates and the authors'. Where the source
    does not state its setting, the verdict is ``unchecked`` for as long as our value is the
    one pinned in the ledger, and ``fail`` otherwise.

    Examples
    --------
    >>> ol.check("lecture/midrank-no-disorder", (1 + 640) / 2)
    quantity              printed  ours    verdict
    midrank, no disorder  320.5    320.50  match
    Lecture on trend tests (2005), Section 2.5.5.
    """
    entries, ours = _look_up(ids, values)
    errors = _monte_carlo_errors(entries, ours, sd, replicates)
    anchor = "check-" + re.sub(r"[^a-z0-9]+", "-", entries[0].id.lower())
    records = []
    for entry, value, se in zip(entries, ours, errors, strict=True):
        verdict, detail = judge(entry, value, se)
        detail = "; ".join(filter(None, [detail, str(remark)]))
        # Later digits depend on the processor, and would churn the stored notebooks.
        kept = float(f"{value:.9g}") if value is not None and math.isfinite(value) else None
        records.append(Record.of(entry, kept, verdict, detail, anchor))
    _display(entries, records)
    failed = [record.id for record in records if record.verdict == "fail"]
    if failed:
        raise CheckFailed(f"These numbers do not agree with the ledger: {', '.join(failed)}")


def _look_up(ids: Any, values: Any) -> tuple[list[Entry], list[float | None]]:
    known = r_entries() | published_entries()  # where both exist, print takes R's place
    if isinstance(ids, Mapping):
        entries = [consecutive(known, id_, 1)[0] for id_ in ids]
        values = list(ids.values())
    else:
        values = np.asarray(values, dtype=object).ravel()
        entries = consecutive(known, ids, len(values))
    if not entries:
        raise ValueError("There is nothing to check; give at least one id.")
    try:
        return entries, [None if value is None else float(value) for value in values]
    except (TypeError, ValueError):
        raise ValueError("Give one number for each id, such as a test's .statistic.") from None


def _monte_carlo_errors(
    entries: list[Entry], ours: list[float | None], sd: Any, replicates: float | None
) -> list[float | None]:
    if sd is None or replicates is None:
        return [None] * len(entries)
    if not replicates > 0:
        raise ValueError(f"replicates is {replicates}; give a positive number.")
    if isinstance(sd, Mapping):
        if missing := [e.id for e in entries if e.kind == "monte_carlo" and e.id not in sd]:
            raise ValueError(f"sd has no value for {', '.join(missing)}; give one for each id.")
        sd = [sd.get(entry.id) for entry in entries]
    if np.size(sd) not in (1, len(entries)):
        raise ValueError(f"sd has {np.size(sd)} values; give one, or {len(entries)}.")
    spreads = np.broadcast_to(np.asarray(sd, dtype=object).ravel(), len(entries))
    errors: list[float | None] = []
    for entry, value, spread in zip(entries, ours, spreads, strict=True):
        if entry.kind != "monte_carlo" or value is None:
            errors.append(None)
            continue
        theirs = float(entry.replicates)
        if isinstance(spread, str):
            check_choice("sd", spread, _RATE_SCALES)
            share = theirs / (theirs + replicates)
            pooled = share * float(entry.published) + (1 - share) * value
            spread = math.sqrt(max(pooled * (_RATE_SCALES[spread] - pooled), 0))
        errors.append(float(spread) * math.sqrt(1 / replicates + 1 / theirs))
    return errors


def tally(records: list[Record]) -> str:
    """The count of each verdict that occurs, in words."""
    counts = Counter(record.verdict for record in records)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])


def citations(entries: list[Entry]) -> list[str]:
    """Where the values come from, with each of Agresti's documents named once."""
    places: dict[str, dict[str, None]] = {}
    for entry in entries:
        key = entry.work if entry.document else entry.citation
        places.setdefault(key, {}).update({entry.locator: None} if entry.document else {})
    return [f"{work}, {'; '.join(at)}." if at else work for work, at in places.items()]


def badge(verdict: str) -> str:
    return f'<span class="verdict verdict-{verdict}">{verdict}</span>'


def _display(entries: list[Entry], records: list[Record]) -> None:
    from_r = [entry.source == R_REFERENCE for entry in entries]
    heading = "R" if all(from_r) else "printed"
    several = len({entry.document for entry in entries}) > 1
    origins = [
        e.document or ("second-hand" if e.source == SECOND_HAND else e.source) for e in entries
    ]
    table = pd.DataFrame(
        {
            **({"document": origins} if several else {}),
            "quantity": [_quantity(entry, entries) for entry in entries],
            heading: [
                entry.published + (" (R)" if is_r and not all(from_r) else "")
                for entry, is_r in zip(entries, from_r, strict=True)
            ],
            "ours": [shown(record.computed, record.published) for record in records],
            "verdict": [record.verdict for record in records],
            "": [record.detail for record in records],
        }
    )
    notes = citations(entries)
    notes += dict.fromkeys(f"Known gap: {entry.gap.title}." for entry in entries if entry.gap)
    text = _as_text(table, notes)

    ipython = sys.modules.get("IPython")
    if ipython is None or ipython.get_ipython() is None:
        print(text)
        return
    ipython.display.display(
        {"text/plain": text, "text/html": _as_html(table, notes, records)},
        metadata={RECORDS_KEY: [asdict(record) for record in records]},
        raw=True,
    )


def _quantity(entry: Entry, entries: list[Entry]) -> str:
    """The quantity's name, led by its model's where the name alone would not tell it apart."""
    twins = [e for e in entries if (e.document, e.quantity) == (entry.document, entry.quantity)]
    models = set(map(_model_name, twins))
    return f"{_model_name(entry)}: {entry.quantity}" if len(models) > 1 else entry.quantity


def _model_name(entry: Entry) -> str:
    if entry.document:  # its id is document.example.quantity
        return entry.id.split(".")[1].replace("_", " ")
    return re.split("[,;]", entry.model)[0]


def _as_text(table: pd.DataFrame, notes: list[str]) -> str:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines + notes)


def _as_html(table: pd.DataFrame, notes: list[str], records: list[Record]) -> str:
    cells = table.map(html.escape).assign(verdict=table["verdict"].map(badge))
    header = "".join(f"<th>{name}</th>" for name in cells.columns)
    rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in cells.to_numpy())
    body = f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"
    if len(table) > _LONGEST_OPEN_TABLE:
        state = " open" if any(record.verdict == "fail" for record in records) else ""
        summary = f"{len(table)} numbers: {tally(records)}"
        body = f"<details{state}><summary>{summary}</summary>{body}</details>"
    caption = f"<p><small>{html.escape(' '.join(notes))}</small></p>"
    return f'<div class="ordinal-check" id="{records[0].anchor}">{body}{caption}</div>'
