import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ordinal_lib import notebooks
from ordinal_lib.cli.main import main
from ordinal_lib.course.student_copy import read_bibliography, student_copy
from ordinal_lib.paths import chapters

every_chapter = pytest.mark.parametrize("chapter", chapters())


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    assert main(["copy", str(folder)]) == 0
    return folder


def test_markup_becomes_plain_markdown(tmp_path):
    cells = [
        new_markdown_cell(
            "{cite:t}`li2010` and [a page](glossary.md) or [](glossary.md) "
            "{cite:p}`liu2020, mantel1963`."
        ),
        new_markdown_cell("Before.\n\n:::{warning}\nMind $a +\nb$.\n\nTwice.\n:::\n\nAfter."),
        new_code_cell("long()", metadata={"tags": ["hide-input"]}, execution_count=1),
        new_markdown_cell(":::{exercise} Compute: a sum\n:label: one\n\nAdd [it](a.ipynb).\n:::"),
        new_markdown_cell(":::{solution-start} one\n:class: dropdown\n:::"),
        new_markdown_cell("See {cite:t}`agresti2010`."),
        new_code_cell("1 + 1"),
        new_markdown_cell(":::{solution-end}\n:::"),
    ]
    notebooks.write(new_notebook(cells=cells), tmp_path / "chapter.ipynb")
    text = student_copy(tmp_path / "chapter.ipynb", chapters()["odds_ratios"], read_bibliography())
    copy = nbformat.reads(text, 4)
    *sources, references, onward = [cell.source for cell in copy.cells]
    assert sources == [
        "Li and Shepherd (2010) and a page or Glossary (Liu et al., 2020; Mantel, 1963).",
        "Before.\n\n> **Warning.** Mind $a + b$.\n>\n> Twice.\n\nAfter.",
        "long()",
        "### Exercise 1. Compute: a sum\n\nAdd [it](a.ipynb).",
        "",
    ]
    assert copy.cells[2].metadata.jupyter.source_hidden
    assert references.count("\n- ") == 3 and "Agresti" not in references
    assert onward == "Next chapter: [Odds ratios](odds_ratios.ipynb)"


def test_a_second_copy_keeps_the_students_work(tmp_path):
    main(["copy", str(tmp_path)])
    worked, *others = sorted(tmp_path.iterdir())
    worked.write_text("my work")
    for path in others:
        path.unlink()
    assert main(["copy", str(tmp_path)]) == 0
    assert worked.read_text() == "my work" and all(path.exists() for path in others)


@every_chapter
def test_a_copy_reads_cleanly(copies, chapter):
    copy = notebooks.read(copies / f"{chapter}.ipynb")
    nbformat.validate(copy)
    prose = "\n".join(cell.source for cell in copy.cells if cell.cell_type == "markdown")
    assert not re.findall(r":::.*|```\{.*|\{[\w:]+\}`.*|^:\w+:.*|\[\]\(.*|^\(\S+\)=", prose, re.M)
    for target in re.findall(r"\]\(([\w./-]+\.(?:md|ipynb))", prose):
        assert (copies / target).is_file()
    tasks = [k for k, cell in enumerate(copy.cells) if cell.source.startswith("### Exercise ")]
    assert len(tasks) == chapters()[chapter].read_text(encoding="utf-8").count("{exercise}")
    code = [cell.source for cell in copy.cells[tasks[0] :] if cell.cell_type == "code"]
    assert code == [""] * len(tasks)


@every_chapter
def test_a_copy_runs_away_from_the_book(copies, chapter):
    ran = notebooks.execute(notebooks.read(copies / f"{chapter}.ipynb"))
    assert list(notebooks.outputs(ran)) and not notebooks.errors(ran)
