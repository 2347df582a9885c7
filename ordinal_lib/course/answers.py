"""The number that a solution arrives at, and what to tell a student whose number differs."""

import sys
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..results import format_number

ANSWER_KEY = "ordinal_answer"
Numbers = NDArray[np.float64]
_CLOSE, _NEAR = 0.005, 0.05  # relative differences


def answer(
    quantity: str,
    value: ArrayLike,
    slips: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 0.0,
) -> None:
    """End a solution with its result, against which ``exercise(...).check`` compares.

    This is for those who write exercises. The result is stored with the cell's output, so it
    is always the one that the solution computes.

    Parameters
    ----------
    quantity : str
        What the student is asked to check, such as ``"the odds ratio"``.
    value : float or sequence of floats
    slips : dict, optional
        From a sentence of advice to the value that the mistake in question would give.
    tolerance : float, optional
        The difference to allow beyond rounding, as for the result of a simulation.

    Examples
    --------
    >>> ol.answer("the odds ratio", (30 * 40) / (20 * 10))
    Answer, the odds ratio: 6
    """
    numbers = as_numbers(value)
    shown = [f"{x:z.0f}" if _is_whole(numbers) else format_number(x) for x in numbers]
    text = f"Answer, {quantity}: {', '.join(shown)}"
    ipython = sys.modules.get("IPython")
    if ipython is None or ipython.get_ipython() is None:
        print(text)
        return
    record = {
        "quantity": quantity,
        "value": _stable(value),
        "slips": {advice: _stable(wrong) for advice, wrong in (slips or {}).items()},
        "tolerance": float(tolerance),
    }
    ipython.display.display({"text/plain": text}, metadata={ANSWER_KEY: record}, raw=True)


def _stable(value: ArrayLike) -> list[float]:
    # Later digits depend on the processor, and would churn the stored notebooks.
    return [round(x) if _is_whole(x) else float(f"{x:.7g}") for x in as_numbers(value).tolist()]


def as_numbers(value: Any) -> Numbers:
    try:
        numbers = np.asarray(getattr(value, "estimate", value), dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.array([])
    if not numbers.size or not np.isfinite(numbers).all():
        raise ValueError(
            f"The answer is a {type(value).__name__} with no finite number in it. Give a number "
            "such as 0.42, or the part of a result that is asked for, such as test.pvalue."
        )
    return numbers


def _is_whole(numbers: ArrayLike) -> bool:
    x = np.asarray(numbers)
    return bool(np.all((np.abs(x - np.round(x)) < 1e-9) & (np.abs(x) >= 1)))


def _agree(given: Numbers, expected: Numbers, tolerance: float) -> bool:
    """Close, or correctly rounded to two digits or more. A count must be exact."""
    if given.shape != expected.shape or not np.isfinite(expected).all():
        return False
    if _is_whole(expected) and _is_whole(given):
        return bool(np.all(np.abs(given - expected) <= tolerance + 1e-6))
    last_digits = [int(Decimal(repr(x)).as_tuple().exponent) for x in given.tolist()]
    with np.errstate(divide="ignore"):
        second_digits = np.floor(np.log10(np.abs(expected))) - 1
    rounding = 0.5 * 10.0 ** np.minimum(last_digits, second_digits)
    allowed = np.maximum(rounding, _CLOSE * np.abs(expected)) + tolerance + 1e-9
    return bool(np.all(np.abs(given - expected) <= allowed))


def _usual_slips(x: Numbers) -> Iterator[tuple[str, Numbers]]:
    """Advice names the kind of mistake, and leaves the student to find the number."""
    yield "Check the sign: which way do the levels run, and which group is compared with which?", -x
    if x.size > 1:
        yield "Check the order: the levels or groups seem to be reversed.", x[::-1]
    yield (
        "Check the direction of the ratio: reversing the levels or the groups turns it over.",
        1 / x,
    )
    yield (
        "Check the scale: this looks like odds or a ratio, and a logarithm is asked for.",
        np.exp(x),
    )
    yield "Check the scale: this looks like a logarithm, and the question asks for none.", np.log(x)
    yield "Check both the scale (odds or log odds) and the direction.", np.exp(-x)
    yield "Check both the scale (odds or log odds) and the direction.", -np.log(x)
    if np.all((x > 0) & (x < 1)):
        yield "Check the direction: are the levels or the groups reversed?", 1 - x
        yield "Check the scale: this looks like odds, and not a probability.", x / (1 - x)
        yield "Check the scale: this looks like log odds, and not a probability.", special.logit(x)
    yield "Check the units: this looks like a percentage.", 100 * x
    yield "Check the units: this looks like a proportion.", x / 100
    yield "A factor of two is astray. For a p-value: is the test one-sided or two-sided?", x / 2
    yield "A factor of two is astray. For a p-value: is the test one-sided or two-sided?", x * 2
    yield "Check for a square, or a square root, that is missing or not wanted.", x**2
    yield "Check for a square, or a square root, that is missing or not wanted.", np.sqrt(x)


def assess(given: Any, record: Mapping[str, Any]) -> tuple[bool, str]:
    """Whether an answer is right, and what to say about it."""
    numbers, expected = as_numbers(given), np.array(record["value"], dtype=float)
    quantity, tolerance = record["quantity"], record["tolerance"]
    if numbers.size != expected.size:
        wanted = "one number" if expected.size == 1 else f"a list of {expected.size} numbers"
        return False, f"Not yet. The check takes {wanted}: {quantity}."
    if _agree(numbers, expected, tolerance):
        return True, f"Correct: that is {quantity}."
    with np.errstate(all="ignore"):
        known = [(advice, np.array(wrong, float)) for advice, wrong in record["slips"].items()]
        # A simulation's wide tolerance would make any wrong number look like some usual slip.
        usual = [] if tolerance else _usual_slips(expected)
        for advice, wrong in [*known, *usual]:
            if _agree(numbers, wrong, tolerance):
                return False, f"Not yet. {advice}"
    if np.all(np.abs(numbers - expected) <= _NEAR * np.abs(expected)):
        return (
            False,
            "Not yet, but near. Recheck the model and its settings, and round only at the end.",
        )
    return False, f"Not yet. The check asks for {quantity}; .hint() may help."
