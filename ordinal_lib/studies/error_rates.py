"""What the studies behind "When can I trust it?" share: how a method is put on trial.

A method *errs* when its test rejects a true hypothesis at the 5% level, or its 95% interval misses
the truth. The user is *told* by a warning, a refusal, or a caution in the printed result. An error
of which the user was not told is *silent*. A refusal gives no answer, so it is no error.
"""

import warnings
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..inputs.checks import OrdinalWarning
from .study import Study

LEVEL = 0.05
MARGINS = {
    "even": [0.25, 0.25, 0.25, 0.25],
    "skewed": [0.6, 0.25, 0.1, 0.05],
    "rare": [0.9, 0.05, 0.03, 0.02],
    "seven": [1 / 7] * 7,
}


class Method(NamedTuple):
    """A test or an interval, and what to use where it fails.

    ``fit(sample)`` gives a result, and methods with the same ``fit`` share it.
    ``errs(result, sample)`` says whether the method erred; ``cure`` does so for ``instead``.
    """

    name: str
    fit: Callable[[Any], Any]
    errs: Callable[[Any, Any], Any]
    instead: str = ""
    cure: Callable[[Any, Any], Any] | None = None
    cautions: Callable[[Any], bool] | None = None


def rejects(test: Any, _: Any = None) -> bool:
    """Whether a test, or a bare p-value, rejects."""
    return bool(getattr(test, "pvalue", test) <= LEVEL)


def misses(limits: Iterable[float], truth: float) -> bool:
    """Whether an interval leaves out the truth, as one with undefined limits does."""
    low, high = limits
    return not low - 1e-9 <= truth <= high + 1e-9


def deviance_test(name: str, fit: Callable[[Any], Any]) -> Method:
    """The test of fit of a model for a table."""
    return Method(
        name,
        fit,
        lambda result, _: rejects(result.goodness_of_fit()),
        'goodness_of_fit("pearson")',
        lambda result, _: rejects(result.goodness_of_fit("pearson")),
    )


def study(name: str, trial: Callable[..., Any], **factors: Iterable[Any]) -> Study:
    """A study with a cell for each combination of the factors' values."""
    settings = (dict(zip(factors, values, strict=True)) for values in product(*factors.values()))
    cells = {", ".join(f"{key} {value}" for key, value in each.items()): each for each in settings}
    return Study(f"error_rates_{name}", trial, cells, replicates=1000, block_size=10)


def outcomes(methods: Iterable[Method], sample: Any) -> dict[str, float]:
    """For each method: whether it erred, told, and erred silently.

    ``advised`` is whether a user erred who switched to the cure whenever told anything.
    """
    fits: dict[Any, tuple[Any, bool]] = {}
    found: dict[str, float] = {}
    for method in methods:
        if method.fit not in fits:
            fits[method.fit] = _observed(method.fit, sample)
        result, told = fits[method.fit]
        erred = advised = None
        if result is not None:
            erred, told_later = _observed(method.errs, result, sample)
            told = told or told_later or bool(method.cautions and method.cautions(result))
            advised = _observed(method.cure, result, sample)[0] if told and method.cure else erred
        own = {"erred": bool(erred), "told": told, "silent": bool(erred) and not told}
        if method.cure:
            own["advised"] = bool(advised)
        found |= {f"{method.name}: {outcome}": float(value) for outcome, value in own.items()}
    return found


def _observed(call: Callable[..., Any], *arguments: Any) -> tuple[Any, bool]:
    """The call's value, or None if it was refused, and whether the user heard anything."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            value = call(*arguments)
        except np.linalg.LinAlgError:
            raise  # a ValueError too, but a fault of ours and no refusal
        except ValueError:
            return None, True
    return value, any(issubclass(each.category, OrdinalWarning) for each in heard)
