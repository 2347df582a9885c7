"""A problem set as its TOML file describes it, and its answers for one student's data."""

import ast
import contextlib
import io
import math
import re
import tomllib
import warnings
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from ..catalogue import load
from ..files.reading import read
from ..inputs.checks import OrdinalWarning, check_count
from ..paths import data_folder

SET_FORMAT = 1
SUMMARY_COLUMNS = ("student", "score", "max_score", "problems")
_MOST_ROWS = 20_000  # the data travel inside the notebook
Answer = float | str


@dataclass(frozen=True)
class Question:
    """A number if it has `decimals`, a choice if it has `choices`, and otherwise written."""

    name: str
    text: str
    points: int = 1
    solution: str = ""
    explanation: str = ""
    decimals: int | None = None
    choices: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.name) or self.name in SUMMARY_COLUMNS:
            raise ValueError(
                f"A question is named {self.name!r}; use lower-case letters, digits and _, and "
                f"none of {SUMMARY_COLUMNS}."
            )
        check_count(f"points of {self.name}", self.points)
        if self.decimals is not None:
            check_count(f"decimals of {self.name}", self.decimals, minimum=0)
        kinds = (self.decimals is not None) + bool(self.choices)
        texts = (self.text, self.solution, self.explanation)
        if not isinstance(self.choices, dict) or not all(isinstance(each, str) for each in texts):
            raise ValueError(f"Question {self.name} needs text in quotes and choices as a table.")
        if kinds != bool(self.solution):
            raise ValueError(
                f"Question {self.name} needs a solution and either decimals or choices; or, for a "
                "written answer, none of the three."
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
        """A number may be out by one unit in the last place asked for, to forgive rounding."""
        if self.choices:
            return str(given).strip().casefold() == str(right).casefold()
        try:
            return abs(float(given) - float(right)) <= 1.000001 * 10.0 ** -(self.decimals or 0)
        except ValueError:
            return False


@dataclass(frozen=True)
class ProblemSet:
    name: str
    title: str
    introduction: str
    population: pd.DataFrame
    rows: int
    questions: list[Question]

    @property
    def marked(self) -> list[Question]:
        return [question for question in self.questions if not question.is_written]

    @property
    def written(self) -> list[Question]:
        return [question for question in self.questions if question.is_written]

    def answers(self, setup: str) -> dict[str, Answer]:
        """Run the `setup` code and then each solution, whose last line gives its answer."""
        namespace: dict[str, Any] = {}
        exec(setup, namespace)
        return {question.name: _solve(question, namespace) for question in self.marked}


def _solve(question: Question, namespace: dict[str, Any]) -> Answer:
    try:
        *steps, last = ast.parse(question.solution).body
        quiet = warnings.catch_warnings(action="ignore", category=OrdinalWarning)
        with quiet, contextlib.redirect_stdout(io.StringIO()):
            exec(compile(ast.Module(steps, []), question.name, "exec"), namespace)
            value = eval(ast.unparse(last), namespace) if isinstance(last, ast.Expr) else None
    except Exception as error:  # an instructor's code may raise anything
        raise ValueError(f"The solution of {question.name} raised {error!r}.") from error
    if question.choices and isinstance(value, str) and value in question.choices:
        return str(value)
    if not question.choices and isinstance(value, Real) and math.isfinite(value):
        return float(value)
    wanted = f"one of {list(question.choices)}" if question.choices else "a finite number"
    raise ValueError(f"The last line of {question.name}'s solution gives {value!r}, not {wanted}.")


def shipped_sets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((data_folder() / "problem_sets").glob("*.toml"))}


def load_set(name_or_path: str) -> ProblemSet:
    """A shipped set by its name, or an instructor's own by the path of its file."""
    path = shipped_sets().get(name_or_path, Path(name_or_path))
    if not path.is_file():
        raise ValueError(
            f"There is no problem set {name_or_path!r}. Give the path of a .toml file, or one of: "
            f"{', '.join(shipped_sets())}."
        )
    try:
        return _from_toml(path, **tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (TypeError, ValueError) as error:
        # A missing or misspelt key shows as a wrong argument of the function that takes them.
        reason = re.sub(r"^\S+\(\) |(keyword|positional) (?=argument)", "", str(error))
        raise ValueError(
            f"{path} is not a problem set: {reason.replace('argument', 'key')}"
        ) from None


def _from_toml(
    path: Path,
    /,
    format: int,
    title: str,
    introduction: str,
    data: dict[str, Any],
    question: list[dict[str, Any]],
) -> ProblemSet:
    if format != SET_FORMAT:
        raise ValueError(f"its format is {format!r}, and this release reads {SET_FORMAT}.")
    if not (isinstance(title, str) and isinstance(introduction, str)):
        raise ValueError("its title and introduction must be text in quotes.")
    if not (isinstance(data, dict) and isinstance(question, list)):
        raise ValueError("head the data with [data], and each question with [[question]].")
    questions = [Question(**fields) for fields in question]
    if len({each.name for each in questions}) < len(questions):
        raise ValueError("two questions have the same name.")
    population = _population(path.parent, **data)
    return ProblemSet(path.stem, title, introduction, population, data["rows"], questions)


def _population(
    folder: Path,
    /,
    rows: int,
    name: str | None = None,
    file: str | None = None,
    columns: list[str] | None = None,
    levels: dict[str, list[Any]] | None = None,
    missing: Any = (),
) -> pd.DataFrame:
    check_count("rows", rows)
    if rows > _MOST_ROWS:
        raise ValueError(f"rows is {rows}, and the limit is {_MOST_ROWS}.")
    if (name is None) == (file is None) or (name and (levels or missing)):
        raise ValueError("[data] needs either the name of a data set, or a file with its levels.")
    data = load(name) if name else read(folder / str(file), levels, missing=missing)
    if columns and (isinstance(columns, str) or not set(columns) <= set(data)):
        raise ValueError(f"columns is {columns!r}; list some of {list(data)}.")
    return data[columns] if columns else data
