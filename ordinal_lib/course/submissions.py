"""What a notebook that was handed in says, read without running it."""

import hashlib
import json
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..files.cells import fold
from .draws import DRAW_FUNCTION, ID_VARIABLE, PERSONAL, WHOLE_CLASS

STAMP = "ordinal_assignment"
CODE_STUB, TEXT_STUB = "# Your working", "YOUR ANSWER HERE"
_AS_ISSUED = re.compile(
    rf"({CODE_STUB}(\nraise NotImplementedError\(\))?|{TEXT_STUB}|{ID_VARIABLE} *=.*"
    r"|answer_\w+ = None  # (decimals: \d+|your choice, in quotes))?"
)


class Cell(NamedTuple):
    source: str
    is_code: bool
    role: str  # nbgrader's id, which a cell of the student's own lacks

    @property
    def has_work(self) -> bool:
        if self.role == "setup" or f"def {DRAW_FUNCTION}(" in self.source:
            return "answer_" in self.source
        if not self.is_code and self.role.startswith(("opening", "question_")):
            return False
        return not _AS_ISSUED.fullmatch(self.source.strip())


@dataclass(frozen=True)
class Submission:
    """The cells' text and roles, and the stamp. Nothing else in the file is trusted."""

    cells: list[Cell]
    stamp: dict[str, Any]
    is_solved: bool

    @classmethod
    def of(cls, content: bytes) -> "Submission":
        try:
            raw = json.loads(content)
            roles = [cell.get("metadata", {}).get("nbgrader", {}) for cell in raw["cells"]]
            cells = [
                Cell(
                    "".join(cell["source"]).encode(errors="replace").decode(),
                    fold(cell["cell_type"]) == "code",
                    str(role.get("grade_id") or ""),
                )
                for cell, role in zip(raw["cells"], roles, strict=True)
            ]
            stamp = dict(raw.get("metadata", {}).get(STAMP, {}))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            raise ValueError("The notebook is corrupt and cannot be read.") from None
        # The first release's stamp does not say; but only its blank notebooks have checksums.
        is_solved = stamp.get("solved", not any("checksum" in role for role in roles))
        return cls(cells, stamp, bool(is_solved))

    @property
    def code(self) -> list[str]:
        return [cell.source for cell in self.cells if cell.is_code]

    @property
    def format(self) -> int:
        """Some editors drop the stamp, and then the code shows how the data were drawn."""
        draws = any(f"def {DRAW_FUNCTION}(" in source for source in self.code)
        return WHOLE_CLASS if draws or self.stamp.get("format") == WHOLE_CLASS else PERSONAL

    @property
    def claimed_id(self) -> str:
        """Whose data the notebook says that it has."""
        if self.format == PERSONAL:
            return str(self.stamp.get("student", ""))
        return self.assigned(ID_VARIABLE)[0].strip("\"' ")

    @property
    def has_work(self) -> bool:
        return any(cell.has_work for cell in self.cells)

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.cells).encode()).hexdigest()[:12]

    def with_role(self, role: str) -> list[Cell]:
        """A student may have deleted or duplicated a cell."""
        return [cell for cell in self.cells if cell.role == role]

    def assigned(self, variable: str) -> tuple[str, bool]:
        """The text last put after `variable =`, other than None, and whether it is in code."""
        pattern = re.compile(rf"^[ `]*{variable} *= *([^#`\n]{{0,200}})", re.MULTILINE)
        found = [
            (text.strip(), cell.is_code)
            for cell in self.cells
            for text in pattern.findall(cell.source)
            if text.strip() not in ("None", '""', "")
        ]
        return found[-1] if found else ("", False)
