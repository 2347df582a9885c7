"""A problem set as its TOML file describes it, and its answers for one student's data."""

import ast
import contextlib
import io
import math
import re
import tomllib
import warnings
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from ..catalogue import load
from ..files.reading import read
from ..inputs.checks import OrdinalWarning, check_count
from ..paths import data_folder
from .questions import Answer, Question

SET_FORMATS = (1, 2)
_MOST_ROWS = 20_000  # the data travel inside the notebook
Key = dict[str, list[Answer]]  # for each question its answer, then those that also earn marks


@dataclass(frozen=True)
class ProblemSet:
    name: str
    title: str
    introduction: str
    population: pd.DataFrame
    rows: int
    questions: list[Question]
    path: Path

    @property
    def marked(self) -> list[Question]:
        return [question for question in self.questions if not question.is_written]

    @property
    def written(self) -> list[Question]:
        return [question for question in self.questions if question.is_written]

    @property
    def max_score(self) -> float:
        return sum(question.points for question in self.marked)

    @property
    def max_total(self) -> float:
        return sum(question.points for question in self.questions)

    def allowing_other_sign(self, share: float) -> "ProblemSet":
        """The same set, with this share of the marks wherever a sign is a matter of convention."""
        if all(question.other_sign is None for question in self.questions):
            raise ValueError(
                f"No question of {self.name} depends on a sign convention. In the set's file, "
                "other_sign = 0 marks one that does."
            )
        questions = [
            each if each.other_sign is None else replace(each, other_sign=share)
            for each in self.questions
        ]
        return replace(self, questions=questions)

    def solve(self, setup: str) -> tuple[Key, list[str]]:
        """Run the `setup` code and then each solution. Also say why any of them failed."""
        namespace: dict[str, Any] = {}
        exec(setup, namespace)
        key: Key = {}
        faults = []
        for question in self.marked:
            try:
                key[question.name] = [_solve(question, question.solution, namespace)]
                for other in question.also:
                    key[question.name].append(_solve(question, other.solution, dict(namespace)))
            except ValueError as error:
                faults.append(str(error))
        return key, faults


def _solve(question: Question, solution: str, namespace: dict[str, Any]) -> Answer:
    """The value of the solution's last line."""
    try:
        *steps, last = ast.parse(solution).body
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
    if format not in SET_FORMATS:
        raise ValueError(f"its format is {format!r}, and this release reads 1 and 2, unquoted.")
    if not (isinstance(title, str) and isinstance(introduction, str)):
        raise ValueError("its title and introduction must be text in quotes.")
    if not (isinstance(data, dict) and isinstance(question, list)):
        raise ValueError("head the data with [data], and each question with [[question]].")
    # Format 1 had no way to allow a percentage, so there any answer from 0 to 1 may be one.
    questions = [Question.of(**{"percent": format == 1, **fields}) for fields in question]
    if len({each.name for each in questions}) < len(questions):
        raise ValueError("two questions have the same name.")
    population = _population(path.parent, **data)
    return ProblemSet(path.stem, title, introduction, population, data["rows"], questions, path)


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
