"""A chapter's exercises where the student works: a hint, a check and the solution."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from ..inputs.checks import check_choice, check_count
from ..paths import chapters, is_example
from .answers import ANSWER_KEY, assess
from .plain_markdown import plain_markdown

Cell = dict[str, Any]
TASK = re.compile(r":::+\{exercise\} *(.*)\n(?::\w+:.*\n)*((?s:.*))\n:::+")
SOLUTION_START, SOLUTION_END = ":::{solution-start}", ":::{solution-end}"


@dataclass(frozen=True, repr=False)
class Message:
    """Markdown in a notebook, and text elsewhere."""

    text: str

    def __repr__(self) -> str:
        return re.sub(r"!\[(.*?)\]\(data:[^)]*\)", r"[Figure: \1]", self.text)

    def _repr_markdown_(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Feedback(Message):
    correct: bool

    def __bool__(self) -> bool:
        return self.correct


@dataclass(frozen=True, repr=False)
class Exercise:
    """One exercise of the book. End a cell with one of its methods to see the reply.

    Attributes
    ----------
    title : str
    """

    title: str
    _task: str
    _hint: str
    _solution: list[Cell] = field(default_factory=list)

    @property
    def asks_for(self) -> str | None:
        """The quantity that ``check`` takes, or None if the answer is in words."""
        return self._answer and self._answer["quantity"]

    @property
    def _answer(self) -> Any:
        outputs = (output for cell in self._solution for output in cell.get("outputs", []))
        return next(filter(None, (o.get("metadata", {}).get(ANSWER_KEY) for o in outputs)), None)

    def hint(self) -> Message:
        """A first step."""
        return Message(f"**Hint.** {plain_markdown(self._hint)}")

    def check(self, answer: Any) -> Feedback:
        """Say whether a number is right, to two digits or more, and if not what may be wrong.

        The reply is true or false, as is its ``correct``. It never shows the expected number.
        """
        if self._answer is None:
            return Feedback("This one has no number to check. Compare with .solution().", False)
        correct, text = assess(answer, self._answer)
        return Feedback(text, correct)

    def solution(self) -> Message:
        """The worked solution, with its code and results."""
        return Message("\n\n".join(part for cell in self._solution for part in _shown(cell)))

    def _repr_markdown_(self) -> str:
        return f"**{self.title}**\n\n{plain_markdown(self._task)}"

    def __repr__(self) -> str:
        return self._repr_markdown_()


def _shown(cell: Cell) -> list[str]:
    source = "".join(cell["source"])
    if cell["cell_type"] == "markdown":
        return [plain_markdown(source)]
    parts = [f"```python\n{source}\n```"]
    for output in cell["outputs"]:
        data = output.get("data", {"text/plain": output.get("text", "")})
        if "image/png" in data:
            alt = re.sub(r"[\[\]]", "", cell["metadata"]["mystnb"]["image"]["alt"])
            parts.append(f"![{alt}](data:image/png;base64,{''.join(data['image/png']).strip()})")
        else:
            parts.append(f"```text\n{''.join(data['text/plain']).rstrip()}\n```")
    return parts


def exercises_in(cells: list[Cell]) -> list[Exercise]:
    found: list[Exercise] = []
    in_solution = False
    for cell in cells:
        source = "".join(cell["source"]).strip()
        if task := TASK.fullmatch(source):
            found.append(Exercise(task[1], task[2].strip(), cell["metadata"].get("hint", "")))
        elif source.startswith((SOLUTION_START, SOLUTION_END)):
            in_solution = source.startswith(SOLUTION_START)
        elif in_solution:
            found[-1]._solution.append(cell)
    return found


def exercise(chapter: str, number: int) -> Exercise:
    """An exercise of the book, with ``hint()``, ``check(answer)`` and ``solution()``.

    Parameters
    ----------
    chapter : str
        The name of the chapter's file, without ``.ipynb``.
    number : int
        The exercise's number within the chapter, from 1.

    Returns
    -------
    Exercise

    Examples
    --------
    >>> ol.exercise("measures", 1).check(1000).correct
    False
    """
    paths = {name: path for name, path in chapters().items() if not is_example(path)}
    check_choice("chapter", chapter, paths)
    check_count("number", number)
    found = exercises_in(json.loads(paths[chapter].read_text(encoding="utf-8"))["cells"])
    if number > len(found):
        raise ValueError(f"{chapter} has exercises 1 to {len(found)}, and none numbered {number}.")
    return found[number - 1]
