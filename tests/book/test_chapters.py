"""Guards for what nbval cannot see. Each rule is also shown to catch a planted fault."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from ordinal_lib import notebooks
from ordinal_lib.ledger.entries import SOURCES
from ordinal_lib.ledger.verification import collect_records
from ordinal_lib.paths import book_folder, chapters, project_folder

DECIMAL = re.compile(r"(?<![\w.])\d+\.\d+(?!\.?\d)")
SKIP_MARKER = re.compile(r"nbval[-_]|pytest_validate|raises-exception|skip-execution", re.I)
NOT_A_RESULT = re.compile(
    r"(?:Sections?|Tables?|Figures?|Examples?|Exercises?|Python|BY) [\d.]+"
    r"(?:(?:, | and | to |–)\d+\.[\d.]+)*"
    r"|\]\([^)]*\)"
)
CONVENTIONAL = {"0.05", "0.95", "1.96", "0.5"}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def output_texts(notebook):
    for output in notebooks.outputs(notebook):
        data = output.get("data", {})
        yield output.get("text", "") + data.get("text/plain", "") + data.get("text/markdown", "")


def unexecuted_cells(notebook):
    cells = enumerate(code_cells(notebook), start=1)
    return [cell.source for position, cell in cells if cell.execution_count != position]


def skip_markers(notebook):
    texts = [cell.source + str(cell.metadata) for cell in code_cells(notebook)]
    return [text for text in texts if SKIP_MARKER.search(text)]


def hidden_output(notebook):
    return [text for text in output_texts(notebook) if re.search(r"\.\.\.|\r|rows x \d+", text)]


def stray_output(notebook):
    return [
        output
        for output in notebooks.outputs(notebook)
        if output["output_type"] == "error" or output.get("name") == "stderr"
    ]


def unchecked_decimals(notebook):
    """Decimals in the prose that no output shows and that are not a setting in the code."""
    checked = [*output_texts(notebook), *(cell.source for cell in code_cells(notebook))]
    known = set(DECIMAL.findall("\n".join(checked))) | CONVENTIONAL
    text = NOT_A_RESULT.sub("", prose(notebook))
    missing = []
    for found in DECIMAL.finditer(text):
        number = found.group()
        forms = {number}
        if re.match(r"\\?%| percent", text[found.end() :]):
            forms.add(f"{float(number) / 100:.{len(number.partition('.')[2]) + 2}f}")
        if not forms & known:
            missing.append(text[max(found.start() - 30, 0) : found.end()])
    return missing


def private_names(notebook):
    """Students keep their copies, which may use only what later releases will still have."""
    private = re.compile(r"(?:from|import) ordinal_lib\.|\w\._[a-z]")
    return [cell.source for cell in code_cells(notebook) if private.search(cell.source)]


def figures_without_alt_text(notebook):
    return [
        cell.source
        for cell in code_cells(notebook)
        if any("image/png" in output.get("data", {}) for output in cell.outputs)
        and len(cell.metadata.get("mystnb", {}).get("image", {}).get("alt", "")) < 20
    ]


def printing(text, source="print(x)", **options):
    stream = new_output("stream", name=options.pop("name", "stdout"), text=text)
    return new_code_cell(source, execution_count=1, outputs=[stream], **options)


FIGURE = new_output("display_data", data={"image/png": ""})
PLANTED = [
    (unexecuted_cells, [new_code_cell("1 + 1")]),
    (skip_markers, [printing("1", "# NBVAL_IGNORE_OUTPUT")]),
    (skip_markers, [printing("1", metadata={"tags": ["nbval-skip"]})]),
    (hidden_output, [printing("0  1\n..  ...\n99  1")]),
    (stray_output, [printing("a warning", name="stderr")]),
    (unchecked_decimals, [printing("0.221"), new_markdown_cell("Gamma is 0.212.")]),
    (unchecked_decimals, [printing("0.221"), new_markdown_cell("So $\\gamma = 0.22$.")]),
    (unchecked_decimals, [printing("0.221"), new_markdown_cell("Table 2.7 gives 21.2%.")]),
    (private_names, [new_code_cell("from ordinal_lib.regression import solver")]),
    (figures_without_alt_text, [new_code_cell("plot()", execution_count=1, outputs=[FIGURE])]),
]
RULES = list(dict.fromkeys(rule for rule, _ in PLANTED))


@pytest.fixture(params=list(chapters()))
def chapter(request):
    return request.param


@pytest.fixture
def notebook(chapter):
    return notebooks.read(chapters()[chapter])


@pytest.mark.parametrize(("rule", "cells"), PLANTED)
def test_rule_catches_a_planted_fault(rule, cells):
    assert rule(new_notebook(cells=cells))


@pytest.mark.parametrize("rule", RULES)
def test_chapter_keeps_the_rule(notebook, rule):
    faults = rule(notebook)
    assert not faults, "\n".join(map(str, faults))


def test_chapter_gives_a_verdict_on_each_of_its_numbers(chapter, notebook):
    failed = [r.id for r in collect_records({chapter: notebook}) if r.verdict == "fail"]
    assert not failed, " ".join(failed)


def test_chapter_has_the_common_outline(notebook):
    text = prose(notebook)
    assert "**You will need**" in text
    assert re.findall(r"^## (.*)", text, re.M)[-2:] == ["Summary", "Exercises"]


def test_chapter_has_five_solved_exercises_of_all_three_kinds(notebook):
    text = prose(notebook)
    exercises = re.findall(r":::\{exercise\} (\w+):.*\n:label: (\S+)", text)
    assert len(exercises) >= 5
    assert {kind for kind, _ in exercises} == {"Compute", "Interpret", "Extend"}
    solved = re.findall(r":::\{solution-start\} (\S+)\n:class: dropdown", text)
    assert solved == [label for _, label in exercises]
    assert text.count(":::{solution-end}") == len(solved)


def test_every_notebook_is_in_the_table_of_contents():
    assert {path.stem for path in book_folder().glob("*.ipynb")} == set(chapters())


@pytest.mark.parametrize("source", SOURCES)
def test_the_readme_gives_the_counts_that_the_chapters_do(source):
    records = collect_records({name: notebooks.read(path) for name, path in chapters().items()})
    verdicts = [record.verdict for record in records if record.source == source]
    counts = map(verdicts.count, ["match", "within_error", "differs", "unchecked"])
    readme = (project_folder() / "README.md").read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in readme if line.startswith(f"| {SOURCES[source]}"))
    assert row.endswith(f"| {len(verdicts)} | {' | '.join(map(str, counts))} |")
