import json
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ordinal_lib import notebooks
from ordinal_lib.cli.main import main
from ordinal_lib.course.plain_markdown import plain_markdown, references
from ordinal_lib.course.student_copy import copied_cells
from ordinal_lib.paths import chapters, is_example, place_in_book

every_chapter = pytest.mark.parametrize(
    "chapter", [name for name, path in chapters().items() if not is_example(path)]
)


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    assert main(["copy", str(folder)]) == 0
    return folder


def test_markup_becomes_plain_markdown(tmp_path):
    cells = [
        new_markdown_cell(
            "{cite:t}`li2010` and [advice](choosing.md) or [](glossary.md) "
            "{cite:p}`liu2020, mantel1963`."
        ),
        new_markdown_cell("Before.\n\n:::{warning}\nMind $a +\nb$.\n\nTwice.\n:::\n\nAfter."),
        new_code_cell("long()", metadata={"tags": ["hide-input"]}, execution_count=1),
        new_code_cell("plot()", metadata={"mystnb": {"figure": {"caption": "A rise."}}}),
        new_markdown_cell(":::{exercise} Compute: a sum\n:label: one\n\nAdd [it](a.ipynb).\n:::"),
        new_markdown_cell(":::{solution-start} one\n:class: dropdown\n:::"),
        new_markdown_cell("See {cite:t}`agresti2010`."),
        new_code_cell("1 + 1"),
        new_markdown_cell(":::{solution-end}\n:::"),
    ]
    notebooks.write(new_notebook(cells=cells), tmp_path / "chapter.ipynb")
    copy = list(copied_cells(tmp_path / "chapter.ipynb", "3."))
    *sources, cited = [cell["source"] for cell in copy]
    assert sources == [
        "Li and Shepherd (2010) and advice (the book's page *Choosing a method*) or "
        "[Glossary](glossary.ipynb) (Liu et al., 2020; Mantel, 1963).",
        "Before.\n\n> **Warning.** Mind $a + b$.\n>\n> Twice.\n\nAfter.",
        "long()",
        "plot()",
        "**Figure 3.1.** A rise.",
        "### Exercise 1. Compute: a sum\n\nAdd [it](a.ipynb).",
        "",
        'ex = ol.exercise("chapter", 1)\n# ex.hint()\n# ex.solution()',
    ]
    assert copy[2]["metadata"]["jupyter"]["source_hidden"]
    assert cited.count("\n- ") == 3 and "Agresti" not in cited


def test_works_of_one_author_and_year_are_told_apart():
    source = "{cite:t}`tutorial2010` {cite:p}`agresti2010,hartzel2001logit`"
    assert plain_markdown(source) == "Agresti (2010b) (Agresti, 2010a; Hartzel et al., 2001b)"
    book, tutorial, _ = references(source)
    assert "(2010a). *Analysis" in book and "(2010b). *Modeling" in tutorial


def test_a_page_that_is_not_copied_is_named():
    assert plain_markdown("See [](../choosing.md).") == (
        "See *Choosing a method* (a page of the book)."
    )


@pytest.mark.parametrize("source", ["[](gone.ipynb#top)", "[it](gone.md)", "{cite:t}`gone`"])
def test_what_the_book_lacks_is_named(source):
    with pytest.raises(ValueError, match="The book (links to|cites) '?gone"):
        plain_markdown(source)


def test_the_contents_list_every_notebook_and_chapters_link_both_ways(copies):
    contents = notebooks.read(copies / "contents.ipynb").cells[0].source
    assert [name for name in chapters() if f"]({place_in_book(name)})" not in contents] == []
    links = notebooks.read(copies / "odds_ratios.ipynb").cells[-1].source
    targets = ["scores_and_ridits.ipynb", "contents.ipynb", "measures.ipynb"]
    assert re.findall(r"\]\((.*?)\)", links) == targets


def test_a_second_copy_keeps_the_students_work(tmp_path, capsys):
    main(["copy", str(tmp_path)])
    worked = json.loads((tmp_path / "measures.ipynb").read_text(encoding="utf-8"))
    worked["cells"][0]["source"] = "my work"
    (tmp_path / "measures.ipynb").write_text(json.dumps(worked))
    (tmp_path / "odds_ratios.ipynb").unlink()
    assert main(["copy", str(tmp_path), "--newer"]) == 0
    assert json.loads((tmp_path / "measures.ipynb").read_text()) == worked
    assert (tmp_path / "odds_ratios.ipynb").exists() and not list(tmp_path.glob("*-*"))
    assert "newer" not in capsys.readouterr().out.lower().replace(
        str(tmp_path).lower(), ""
    )  # work is not mistaken for an old edition


def test_a_newer_chapter_is_announced_and_then_written_beside_the_old(tmp_path, capsys):
    released = Path(__file__).parents[1] / "released" / "copies" / "measures.ipynb"
    shutil.copy(released, tmp_path)
    main(["copy", str(tmp_path)])
    assert "newer version: measures.ipynb." in capsys.readouterr().out
    assert not list(tmp_path.glob("measures-*"))

    main(["copy", str(tmp_path), "--newer"])
    (beside,) = tmp_path.glob("measures-*.ipynb")
    assert beside.name in capsys.readouterr().out and "ol.exercise" in beside.read_text("utf-8")
    assert (tmp_path / "measures.ipynb").read_bytes() == released.read_bytes()
    main(["copy", str(tmp_path)])
    assert "newer" not in capsys.readouterr().out.replace(str(tmp_path), "")


@pytest.mark.parametrize(
    "place", ["contents.ipynb", "glossary.ipynb", *map(place_in_book, chapters())]
)
def test_a_copy_reads_cleanly(copies, place):
    copy = notebooks.read(copies / place)
    nbformat.validate(copy)
    prose = "\n".join(cell.source for cell in copy.cells if cell.cell_type == "markdown")
    assert not re.findall(r":::.*|```\{.*|\{[\w:]+\}`.*|^:\w+:.*|\[\]\(.*|^\(\S+\)=", prose, re.M)
    for target in re.findall(r"\]\(([\w./-]+\.(?:md|ipynb))", prose):
        assert ((copies / place).parent / target).is_file()


@every_chapter
def test_a_copy_has_feedback_and_no_solution_under_each_exercise(copies, chapter):
    cells = notebooks.read(copies / f"{chapter}.ipynb").cells
    first = next(k for k, cell in enumerate(cells) if cell.source.startswith("### Exercise "))
    count = chapters()[chapter].read_text(encoding="utf-8").count("{exercise}")
    code = [cell.source.partition("\n")[0] for cell in cells[first:] if cell.cell_type == "code"]
    assert code[::2] == [""] * count
    assert code[1::2] == [f'ex = ol.exercise("{chapter}", {k + 1})' for k in range(count)]


# nbval runs the same cells of every chapter.
@pytest.mark.parametrize("chapter", ["odds_ratios", "your_own_data"])
def test_a_copy_runs_away_from_the_book(copies, chapter):
    ran = notebooks.execute(notebooks.read(copies / f"{chapter}.ipynb"))
    assert list(notebooks.outputs(ran)) and not notebooks.errors(ran)
