"""Each student's own data, and the stamp by which an issued notebook is recognised.

Notebooks issued by any release must be marked rightly by every later one. So nothing here uses
NumPy's generators, whose streams may change, and a change to a draw or a stamp needs a new format
beside the old ones.
"""

import hashlib
import json
import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from .problem_sets import Key, ProblemSet
from .questions import Answer

PERSONAL, WHOLE_CLASS = 1, 2  # the formats: a notebook for each student, or one for all
ID_VARIABLE, DRAW_FUNCTION = "student_id", "draw_my_data"
_ATTEMPTS = 100
_MOST_CELLS = 1_000_000
_IMPORTS = "import numpy as np\nimport pandas as pd\n\nimport ordinal_lib as ol\n"
# Self-contained, so that a student's data do not depend on their version of the library.
_DRAW = """
def {function}(student):
    import hashlib, struct, unicodedata

    student = unicodedata.normalize("NFKC", str(student)).strip().casefold()
    if student in ("", "none"):
        raise ValueError("Type your id between the quotes in the cell above, and run it.")
    everyone = pd.DataFrame({{
{columns}
    }})
    factors = list(everyone.select_dtypes("category"))
    for attempt in range({attempts}):
        stream = hashlib.shake_256(f"{seed} {{attempt}} {{student}}".encode())
        numbers = struct.unpack(">{rows}Q", stream.digest(8 * {rows}))
        sample = everyone.iloc[[number % len(everyone) for number in numbers]]
        if sample[factors].nunique().equals(everyone[factors].nunique()):
            return sample.reset_index(drop=True)
    raise ValueError("Samples of {rows} rows keep missing a rare level. Draw more rows.")


data = {function}({variable})
data.head()"""


@dataclass(frozen=True)
class Assignment:
    """A problem set as one course, known by its secret, issues it."""

    problem_set: ProblemSet
    key: bytes

    @classmethod
    def of(cls, problem_set: ProblemSet, secret: str) -> "Assignment":
        # A slow hash, so that the secret cannot be found from a notebook by quick trials.
        salt = f"ordinal-lib {problem_set.name}".encode()
        return cls(problem_set, hashlib.pbkdf2_hmac("sha256", secret.encode(), salt, 200_000))

    def data(self, student: str) -> pd.DataFrame:
        """Rows drawn with replacement, again if need be, until no level has been missed."""
        population, rows = self.problem_set.population, self.problem_set.rows
        factors = list(population.select_dtypes("category"))
        for attempt in range(_ATTEMPTS):
            stream = hashlib.shake_256(self.key + f"data {attempt} {student}".encode())
            numbers = struct.unpack(f">{rows}Q", stream.digest(8 * rows))
            sample = population.iloc[[number % len(population) for number in numbers]]
            if sample[factors].nunique().equals(population[factors].nunique()):
                return sample.reset_index(drop=True)
        raise ValueError(f"Samples of {rows} rows keep missing a rare level. Draw more rows.")

    def setup_code(self, student: str) -> str:
        """The cell that gives a student `data`. The answers are computed from this same text."""
        columns = _columns(self.data(student), "    ")
        return f"{_IMPORTS}\ndata = pd.DataFrame({{\n{columns}\n}})\ndata.head()"

    @cached_property
    def class_setup_code(self) -> str:
        """The cell that draws `data` for whichever id has been typed above it."""
        population = self.problem_set.population
        if population.size > _MOST_CELLS:
            raise ValueError(
                f"The set's data have {population.size:,} cells, and one notebook for the class "
                f"can carry {_MOST_CELLS:,}. List fewer columns, or give --roster."
            )
        return f"{_IMPORTS}\n" + _DRAW.format(
            function=DRAW_FUNCTION,
            variable=ID_VARIABLE,
            columns=_columns(population, " " * 8),
            attempts=_ATTEMPTS,
            seed=_digest(["class", self.key.hex()]),  # one-way: it tells nothing of the key
            rows=self.problem_set.rows,
        )

    def solve(self, student: str, format: int = PERSONAL) -> tuple[Key, list[str]]:
        if format == PERSONAL:
            return self.problem_set.solve(self.setup_code(student))
        return self.problem_set.solve(f"{ID_VARIABLE} = {student!r}\n{self.class_setup_code}")

    def answers(self, student: str, format: int = PERSONAL) -> dict[str, Answer]:
        key, faults = self.solve(student, format)
        if faults:
            raise ValueError(f"On the data of {student}: {faults[0]}")
        return {name: values[0] for name, values in key.items()}

    @cached_property
    def stamp(self) -> dict[str, Any]:
        """Everything that must be the same at marking as at issue. Wording may be corrected."""
        questions = [[q.name, q.decimals, list(q.choices)] for q in self.problem_set.questions]
        columns = [[name, *_plain(column)] for name, column in self.problem_set.population.items()]
        return {
            "format": PERSONAL,
            "set": self.problem_set.name,
            "course": _digest(["course", self.key.hex()]),
            "data": _digest([self.problem_set.rows, columns]),
            "questions": _digest(questions),
        }

    def mismatch(self, stamp: dict[str, Any]) -> str | None:
        """Why a notebook with this stamp was not issued as this assignment, if it was not."""
        if stamp.get("format") not in (PERSONAL, WHOLE_CLASS):
            return "by a later release of ordinal-lib"
        reasons = {
            "set": "for a set of another name",
            "course": "with another --secret",
            "data": "before the set's data or number of rows changed",
            "questions": "before the set's questions were added, renamed, reordered or retyped",
        }
        return next(
            (why for key, why in reasons.items() if stamp.get(key) != self.stamp[key]), None
        )

    def mismatch_of_all(self, stamps: list[dict[str, Any]]) -> str | None:
        """One odd stamp is that student's problem. If all are odd, the mistake is the course's."""
        reasons = [self.mismatch(stamp) for stamp in stamps if stamp]
        return max(reasons, key=reasons.count) if reasons and all(reasons) else None


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _plain(column: pd.Series) -> tuple[list[Any], list[Any] | None]:
    """A column's values or codes, and its levels, in Python's own types."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.tolist(), column.cat.categories.tolist()
    values = column if pd.api.types.is_numeric_dtype(column) else column.map(str)
    return values.astype(object).where(column.notna(), None).tolist(), None


def _columns(data: pd.DataFrame, indent: str) -> str:
    return "\n".join(f"{indent}{name!r}: {_code(column)}," for name, column in data.items())


def _code(column: pd.Series) -> str:
    values, levels = _plain(column)
    if levels is None:
        return repr(values)
    return f"pd.Categorical.from_codes({values}, {levels}, ordered={column.cat.ordered})"
