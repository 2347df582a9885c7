"""The book as notebooks for plain JupyterLab: no book markup, and solutions only on request."""

import hashlib
import json
import posixpath
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from ..notebook_setup import KERNEL
from ..paths import book_folder, chapters, is_example, parts, place_in_book
from .exercises import SOLUTION_END, SOLUTION_START, TASK, Cell, Exercise, exercises_in
from .plain_markdown import plain_markdown, references, title_of

CONTENTS, GLOSSARY = "contents.ipynb", "glossary.ipynb"
STAMP_KEY, FORMAT_VERSION = "ordinal_copy", 1
_WELCOME = """# Ordinal Data in Python

These notebooks are yours to change. Open a chapter, and run its cells from the top with
Shift+Enter. Sections marked *optional* can wait for a second reading.

Under each exercise are an empty cell to work in and a cell that starts `ex = ol.exercise(…)`.
Remove the `#` from one of its lines to get a hint, to check your number, or to see the solution.
The [glossary](glossary.ipynb) explains the terms."""


def student_copies() -> dict[str, str]:
    """The text of every notebook of a copy, by its path within the folder."""
    names = list(chapters())
    lessons = [name for name in names if not is_example(chapters()[name])]
    copies = {CONTENTS: _notebook([_markdown(_contents(lessons))]), GLOSSARY: _glossary()}
    for before, name, after in zip([None, *names], names, [*names[1:], None], strict=False):
        prefix = f"{lessons.index(name) + 1}." if name in lessons else ""
        links = _markdown(_neighbours(place_in_book(name), before, after))
        first, *rest = copied_cells(chapters()[name], prefix)
        copies[place_in_book(name)] = _notebook([first, links, *rest, links])
    return copies


def copied_cells(chapter: Path, figure_prefix: str = "") -> Iterator[Cell]:
    """A chapter's cells, with the outputs cleared for the student to make."""
    cells = json.loads(chapter.read_text(encoding="utf-8"))["cells"]
    exercises, figures = enumerate(exercises_in(cells), start=1), count(1)
    prose, in_solution = "", False
    for cell in cells:
        source = "".join(cell["source"]).strip()
        # Figures in solutions are counted too, so that the numbers are those of the built book.
        figure = cell["metadata"].get("mystnb", {}).get("figure")
        caption = figure and f"**Figure {figure_prefix}{next(figures)}.** {figure['caption']}"
        if source.startswith((SOLUTION_START, SOLUTION_END)):
            in_solution = source.startswith(SOLUTION_START)
        elif in_solution:
            continue
        elif cell["cell_type"] == "code":
            yield _code(source, folded="hide-input" in cell["metadata"].get("tags", []))
            if caption:
                yield _markdown(plain_markdown(caption))
        elif task := TASK.fullmatch(plain_markdown(source)):
            number, exercise = next(exercises)
            yield _markdown(f"### Exercise {number}. {task[1]}\n\n{task[2].strip()}")
            yield _code("")
            yield _code(_feedback_cell(chapter.stem, number, exercise))
            prose += source
        else:
            yield _markdown(plain_markdown(source))
            prose += source
    if cited := references(prose):
        yield _markdown("\n".join(["## References\n", *cited]))


def _feedback_cell(chapter: str, number: int, exercise: Exercise) -> str:
    check = [f"# ex.check(your_answer)  # {exercise.asks_for}"] if exercise.asks_for else []
    opening = f'ex = ol.exercise("{chapter}", {number})'
    return "\n".join([opening, "# ex.hint()", *check, "# ex.solution()"])


def _neighbours(place: str, before: str | None, after: str | None) -> str:
    def link(text: str, target: str) -> str:
        return f"[{text}]({posixpath.relpath(target, posixpath.dirname(place) or '.')})"

    def step(word: str, name: str | None) -> list[str]:
        return [f"{word}: {link(title_of(f'{name}.ipynb'), place_in_book(name))}"] if name else []

    return " · ".join([*step("Previous", before), link("Contents", CONTENTS), *step("Next", after)])


def _contents(lessons: list[str]) -> str:
    blocks = [_WELCOME]
    for caption, names in parts().items():
        lines = [
            f"{f'{lessons.index(name) + 1}.' if name in lessons else '-'} "
            f"[{title_of(f'{name}.ipynb')}]({place_in_book(name)})"
            for name in names
        ]
        blocks += [f"## {caption}", "\n".join(lines)]
    return "\n\n".join(blocks)


def _glossary() -> str:
    text = (book_folder() / "glossary.md").read_text(encoding="utf-8")
    opening, _, terms = text.partition("```{glossary}\n:sorted:\n")
    terms = re.sub(r"\{term\}`([^`<]+?)(?:\s*<[^`]*>)?`", r"\1", terms.replace("```", ""))
    entries = [
        " ".join(entry.replace("\n", ".** ", 1).split()) for entry in terms.strip().split("\n\n")
    ]
    text = "\n\n".join(
        [opening.strip(), *(f"**{entry}" for entry in sorted(entries, key=str.lower))]
    )
    return _notebook([_markdown(plain_markdown(text))])


def _notebook(cells: list[Cell]) -> str:
    """The stamp tells a later `ordinal copy` which edition this was, whatever the student adds."""
    cells = [cell | {"id": f"cell-{k}"} for k, cell in enumerate(cells)]
    edition = hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:8]
    metadata = {"kernelspec": KERNEL, STAMP_KEY: {"version": FORMAT_VERSION, "edition": edition}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _markdown(source: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": source}


def _code(source: str, folded: bool = False) -> Cell:
    metadata = {"jupyter": {"source_hidden": True}} if folded else {}
    blank: Cell = {"execution_count": None, "outputs": []}
    return {"cell_type": "code", "metadata": metadata, "source": source} | blank
