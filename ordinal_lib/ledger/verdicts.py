"""The rules that turn a printed value and ours into a verdict."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

from .entries import R_REFERENCE, SECOND_HAND, Entry

VERDICTS = ("match", "within_error", "differs", "unchecked", "fail")
STANDARD_ERRORS_ALLOWED = 3.5
R_TOLERANCE = 1e-4  # other people's optimisers stop about here, whatever digits they print


@dataclass(frozen=True)
class Record:
    """The outcome of one check, as `ordinal verify --json` prints it."""

    id: str
    source: str
    locator: str
    chapter: str
    published: str
    computed: float | None
    verdict: str
    detail: str = ""
    anchor: str = ""  # of the chapter's cell that made the check
    document: str = ""

    @classmethod
    def of(cls, entry: Entry, *outcome: Any) -> Self:
        """The record of an entry; `outcome` gives the fields from `computed` on."""
        fields = entry.id, entry.source, entry.locator, entry.chapter, entry.published
        return replace(cls(*fields, *outcome), document=entry.document)


def decimals(printed: str) -> int:
    """The number of decimal places in a printed number."""
    return -int(Decimal(printed.lstrip("<")).as_tuple().exponent)


def shown(value: float | None, printed: str) -> str:
    """Our value, with one digit more than a short printed value has."""
    if value is None:
        return "-"
    if "e" in printed:
        return f"{value:.{decimals(printed.partition('e')[0])}e}"
    places = max(decimals(printed), 0)
    return f"{value:z.{places + (places < 5)}f}"


def _beyond_rounding(value: float, printed: str) -> float:
    """How far a value is from the nearest number that rounds to the printed digits."""
    if printed.startswith("<"):  # a bound, as for a small p-value
        return 0.0 if 0 <= value < float(printed[1:]) else math.inf
    half_unit = 0.5 * 10.0 ** -decimals(printed) * (1 + 1e-9)  # an exact tie rounds either way
    return max(abs(value - float(printed)) - half_unit, 0.0)


def judge(entry: Entry, value: float | None, se: float | None = None) -> tuple[str, str]:
    """The verdict and a short explanation. `se` is the combined Monte Carlo error."""
    if entry.kind == "no_data":
        return "unchecked", "data not public"
    if value is None and entry.optional:
        return "unchecked", "data file not on this computer"
    if value is None or not math.isfinite(value):
        return "fail", "no finite value was computed"
    if entry.released and _beyond_rounding(value, entry.released) == 0:
        return "unchecked", "an earlier edition's setting"
    pinned = entry.gap.ours[entry.id] if entry.gap else None
    if pinned is not None and _beyond_rounding(value, pinned) > 0:
        return "fail", f"ours has moved from {pinned}"
    if entry.kind == "unstated_setting":
        return ("unchecked", "setting not stated") if pinned else ("fail", "ours is not pinned")

    excess = _beyond_rounding(value, entry.published)
    if entry.kind == "monte_carlo":
        if se is None or not 0 <= se < math.inf:
            raise ValueError(f"{entry.id} is a Monte Carlo value; give a finite sd and replicates.")
        distance = 0.0 if excess == 0 else excess / se if se else math.inf
        agrees, verdict = distance <= STANDARD_ERRORS_ALLOWED, "within_error"
        detail = f"{distance:.1f} SE apart"
    else:
        agrees, verdict, detail = excess == 0, "match", ""
        if not agrees and (entry.pasted or entry.source in (SECOND_HAND, R_REFERENCE)):
            printed = float(entry.published)
            # A tiny value, such as a p-value, must still be right to 1%.
            tolerance = min(R_TOLERANCE, abs(printed) / 100 or R_TOLERANCE)
            agrees = abs(value - printed) <= tolerance
            detail = "within 1e-4" if agrees and entry.source != R_REFERENCE else ""

    if pinned is None:
        return verdict if agrees else "fail", detail
    if agrees:
        return "fail", "listed as a gap, but it agrees"
    return "differs", detail
