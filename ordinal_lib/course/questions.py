"""One question of a problem set, and what an answer to it earns."""

import contextlib
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..files.cells import fold, number
from ..inputs.checks import check_count

SUMMARY_COLUMNS = ("student", "score", "max_score", "problems")
Answer = float | str
_CONVENTION = (
    "Only the sign is wrong. The set states its sign convention, and yours is the opposite one, "
    "which some books and programs use."
)


@dataclass(frozen=True)
class Alternative:
    """Another answer that earns a `share` of the marks."""

    solution: str
    share: float = 1
    explanation: str = ""


class Verdict(NamedTuple):
    marks: float
    remark: str = ""
    needs_a_look: bool = False


@dataclass(frozen=True)
class Question:
    """A number if it has `decimals`, a choice if it has `choices`, and otherwise written."""

    name: str
    text: str
    points: float = 1
    solution: str = ""
    explanation: str = ""
    decimals: int | None = None
    choices: dict[str, str] = field(default_factory=dict)
    tolerance: float | None = None
    percent: bool = False
    other_sign: float | None = None
    also: tuple[Alternative, ...] = ()

    @classmethod
    def of(cls, also: Any = (), **fields: Any) -> "Question":
        if not isinstance(also, list | tuple) or not all(isinstance(each, dict) for each in also):
            raise ValueError("head each other answer with [[question.also]].")
        return cls(also=tuple(Alternative(**each) for each in also), **fields)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.name) or self.name in SUMMARY_COLUMNS:
            raise ValueError(
                f"A question is named {self.name!r}; use lower-case letters, digits and _, and "
                f"none of {SUMMARY_COLUMNS}."
            )
        if self.decimals is not None:
            check_count(f"decimals of {self.name}", self.decimals, minimum=0)
        texts = [self.text, self.solution, self.explanation]
        texts += [text for other in self.also for text in (other.solution, other.explanation)]
        if not isinstance(self.choices, dict) or not all(isinstance(each, str) for each in texts):
            raise ValueError(f"Question {self.name} needs text in quotes and choices as a table.")
        if (self.decimals is not None) + bool(self.choices) != bool(self.solution):
            raise ValueError(
                f"Question {self.name} needs a solution and either decimals or choices; or, for a "
                "written answer, none of the three."
            )
        self._check_marking()

    def _check_marking(self) -> None:
        if not _is_between(self.points, 0, math.inf) or not self.points:
            raise ValueError(f"points of {self.name} is {self.points!r}; give a number above 0.")
        if not _is_between(self.tolerance or 0, 0, math.inf):
            raise ValueError(f"tolerance of {self.name} is {self.tolerance!r}; give 0 or more.")
        for share in [self.other_sign or 0, *(other.share for other in self.also)]:
            if not _is_between(share, 0, 1):
                raise ValueError(f"A share of {self.name}'s marks is {share!r}; give 0 to 1.")
        if not isinstance(self.percent, bool):
            raise ValueError(f"percent of {self.name} is {self.percent!r}; give true or false.")
        for_numbers = (self.tolerance, self.other_sign) != (None, None)
        if (for_numbers and self.decimals is None) or (self.also and self.is_written):
            raise ValueError(
                f"Question {self.name} has a key that does not suit it: tolerance and other_sign "
                "need decimals, and also needs a solution."
            )

    @property
    def is_written(self) -> bool:
        return not self.solution

    @property
    def variable(self) -> str:
        return f"answer_{self.name}"

    def typed(self, answer: Answer) -> str:
        """The answer as a student would type it."""
        return f'"{answer}"' if self.choices else f"{answer:z.{self.decimals}f}"

    def accepts(self, given: Answer, right: Answer) -> bool:
        if self.choices:
            return fold(self._choice(given)) == fold(right)
        return any(self._is_close(value, right) for value in self._numbers(given, right))

    def judge(self, given: Answer, key: list[Answer]) -> Verdict:
        """`key` has the right answer, and then one for each of `also`."""
        right, *others = key
        if self.accepts(given, right):
            return Verdict(self.points)
        earned = [
            Verdict(other.share * self.points, other.explanation.strip())
            for other, value in zip(self.also, others, strict=False)
            if self.accepts(given, value)
        ]
        if not self.choices and self.accepts(given, -float(right)):
            remark = "Only the sign is wrong." if self.other_sign is None else _CONVENTION
            earned.append(Verdict((self.other_sign or 0) * self.points, remark))
        if earned:
            return max(earned)
        if self.choices:
            is_odd = self._choice(given) is None
            return Verdict(0, "That is not one of the choices." * is_odd, is_odd)
        values = self._numbers(given, right)
        if self.percent and any(self._is_close(value / 100, right) for value in values):
            return Verdict(0, "That looks like a percentage without its % sign.", True)
        if not values and str(given).rstrip().endswith("%"):
            return Verdict(0, "The question does not ask for a percentage.", True)
        return Verdict(0) if values else Verdict(0, "That is not one number.", True)

    def _is_close(self, value: float, right: Answer) -> bool:
        """By default a number may be out by one unit in the last place, to forgive rounding."""
        unit = 10.0 ** -(self.decimals or 0)
        # However small the tolerance, the answer rounded as asked must count.
        allowed = unit if self.tolerance is None else max(self.tolerance, unit / 2)
        return abs(value - float(right)) <= 1.000001 * allowed

    def _numbers(self, given: Answer, right: Answer) -> list[float]:
        """What the answer may mean. Only a form such as "1,234" has two readings."""
        with contextlib.suppress(ValueError):
            return [float(given)]
        text = fold(given)
        readings = [number(text.removesuffix("%").strip(), mark) for mark in ".,"]
        values = [value for value in readings if value is not None]
        if not text.endswith("%"):
            return values
        as_shares = [value / 100 for value in values if self.percent and abs(float(right)) <= 1]
        return as_shares or (values if re.search("per ?cent", self.text) else [])

    def _choice(self, given: Answer) -> str | None:
        """The choice meant by "b", "(B)", "option b", its wording, or its letter and wording."""
        text = fold(given)
        exact = [key for key in self.choices if fold(key) == text]
        meant = exact or [
            key
            for key, wording in self.choices.items()
            if re.fullmatch(_spellings(fold(key), fold(wording).rstrip(".")), text)
        ]
        return meant[0] if exact or len(meant) == 1 else None


def _spellings(key: str, wording: str) -> str:
    letter = rf"""((option|choice|answer):? )?[(\["'`]*{re.escape(key)}[)\]"'`.:]*"""
    return rf"({letter}|({letter} (- )?)?{re.escape(wording)}\.?)"


def _is_between(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and math.isfinite(value) and low <= value <= high
