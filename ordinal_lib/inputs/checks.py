"""Checks on arguments that functions of every kind share."""

import functools
import sys
import warnings
from collections.abc import Callable, Collection
from contextvars import ContextVar
from numbers import Integral
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_PACKAGE = str(Path(__file__).parents[1])
_SAID: ContextVar[set[str]] = ContextVar("said")


class OrdinalWarning(UserWarning):
    """A result was computed, but something about it needs the analyst's attention."""


def warn(message: str) -> None:
    """Issue an `OrdinalWarning` that points at the caller's own line."""
    said = _SAID.get(set())
    if message in said:
        return
    said.add(message)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OrdinalWarning, stacklevel=level)


def warns_once(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Within one call of the function, give each warning only the first time."""

    @functools.wraps(function)
    def without_repeats(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        token = _SAID.set(set())
        try:
            return function(*args, **kwargs)
        finally:
            _SAID.reset(token)

    return without_repeats


def check_choice(name: str, value: Any, choices: Collection[str | None]) -> None:
    """Refuse an option that is not one of `choices`."""
    if not isinstance(value, str | None) or value not in choices:
        raise ValueError(f"{name} is {value!r}; choose from {', '.join(map(repr, choices))}.")


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    """Refuse anything but a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} is {value!r}; give a whole number of at least {minimum}.")
