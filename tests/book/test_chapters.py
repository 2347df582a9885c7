"""Guards for what nbval cannot see. Each rule is also shown to catch a planted fault."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from ordinal_lib import notebooks
from ordinal_lib.course.exercises import exercises_in
from ordinal_lib.ledger.checking import RECORDS_KEY
from ordinal_lib.ledger.entries import SOURCES
from ordinal_lib.ledger.verification import collect_records
from ordinal_lib.paths import book_folder, chapters, is_example, place_in_book, project_folder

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
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    figures = [cell.metadata.get("mystnb", {}).get("figure", {}) for cell in notebook.cells]
    return "\n\n".join(texts + [figure["caption"] for figure in figures if "caption" in figure])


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


def figures_without_a_caption(notebook):
    return [
        cell.source
        for cell in code_cells(notebook)
        if any("image/png" in output.get("data", {}) for output in cell.outputs)
        and not {"caption", "name"} <= cell.metadata.get("mystnb", {}).get("figure", {}).keys()
    ]


def displays(cell):
    """The outputs other than printed text. Figures of the Big Five data are not stored."""
    if "if big_five is not None:" in cell.source and not cell.outputs:
        return cell.source.count("plt.show()")
    return sum("data" in output for output in cell.outputs)


def captions_on_more_than_the_figure(notebook):
    """The build puts the caption under every output of the cell, except printed text."""
    return [
        cell.source
        for cell in code_cells(notebook)
        if "figure" in cell.metadata.get("mystnb", {}) and displays(cell) != 1
    ]


def checks_paired_by_position(notebook):
    """Only a dict, or one id with one value, keeps two numbers from being swapped unseen."""
    by_position = re.compile(r"ol\.check\(\s*dict\(\s*zip")
    faults = [cell.source for cell in code_cells(notebook) if by_position.search(cell.source)]
    for cell in code_cells(notebook):
        shown = [
            o["metadata"][RECORDS_KEY] for o in cell.outputs if RECORDS_KEY in o.get("metadata", {})
        ]
        starts = re.findall(r"ol\.check\(\s*f?\"([^\"{]*)", cell.source)
        faults += [
            r[0]["id"]
            for r in shown
            if len(r) > 1 and any(r[0]["id"].startswith(s) for s in starts)
        ]
    return faults


def printing(text, source="print(x)", **options):
    stream = new_output("stream", name=options.pop("name", "stdout"), text=text)
    return new_code_cell(source, execution_count=1, outputs=[stream], **options)


FIGURE = new_output("display_data", data={"image/png": ""})
TWO_CHECKS = new_output("display_data", metadata={RECORDS_KEY: [{"id": "a"}, {"id": "b"}]})
PLANTED = [
    (unexecuted_cells, [new_code_cell("1 + 1")]),
    (skip_markers, [printing("1", "# NBVAL_IGNORE_OUTPUT")]),
    (skip_markers, [printing("1", metadata={"tags": ["nbval-skip"]})]),
    (hidden_output, [printing("0  1\n..  ...\n99  1")]),
    (stray_output, [printing("a warning", name="stderr")]),
    (unchecked_decimals, [printing("0.221"), new_markdown_cell("Gamma is 0.212.")]),
    (unchecked_decimals, [printing("0.221"), new_markdown_cell("So $\\gamma = 0.22$.")]),
    (unchecked_decimals, [printing("0.221"), new_markdown_cell("Table 2.7 gives 21.2%.")]),
    (figures_without_a_caption, [new_code_cell("plot()", execution_count=1, outputs=[FIGURE])]),
    (checks_paired_by_position, [new_code_cell('ol.check("a", [1, 2])', outputs=[TWO_CHECKS])]),
    (checks_paired_by_position, [new_code_cell("ol.check(dict(zip(ids, values)))")]),
    (captions_on_more_than_the_figure, [new_code_cell(metadata={"mystnb": {"figure": {}}})]),
    (
        captions_on_more_than_the_figure,
        [new_code_cell("plt.show()", metadata={"mystnb": {"figure": {}}})],
    ),
    (private_names, [new_code_cell("from ordinal_lib.regression import solver")]),
    (figures_without_alt_text, [new_code_cell("plot()", execution_count=1, outputs=[FIGURE])]),
]
RULES = list(dict.fromkeys(rule for rule, _ in PLANTED))


@pytest.fixture(params=list(chapters()))
def chapter(request):
    return request.param


@pytest.fixture(params=[name for name, path in chapters().items() if not is_example(path)])
def lesson(request):
    return notebooks.read(chapters()[request.param])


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


def test_chapter_has_the_common_outline(lesson):
    text = prose(lesson)
    assert "**You will need**" in text
    assert re.findall(r"^## (.*)", text, re.M)[-3:] == ["Summary", "Exercises", "Further reading"]


def test_chapter_has_five_solved_exercises_of_all_three_kinds(lesson):
    text = prose(lesson)
    exercises = re.findall(r":::\{exercise\} (\w+):.*\n:label: (\S+)", text)
    assert len(exercises) >= 5
    assert {kind for kind, _ in exercises} == {"Compute", "Interpret", "Extend"}
    solved = re.findall(r":::\{solution-start\} (\S+)\n:class: dropdown", text)
    assert solved == [label for _, label in exercises]
    assert text.count(":::{solution-end}") == len(solved)


def test_every_exercise_has_a_hint_and_each_computation_a_check(lesson):
    for exercise in exercises_in(lesson.cells):
        assert len(repr(exercise.hint())) > 30, exercise.title
        assert exercise.asks_for or not exercise.title.startswith("Compute"), exercise.title
        if record := exercise._answer:
            assert exercise.check(record["value"]), exercise.title
            for advice, wrong in record["slips"].items():
                assert advice in repr(exercise.check(wrong)), exercise.title


def test_every_notebook_is_in_the_table_of_contents():
    contents = (project_folder() / "_toc.yml").read_text(encoding="utf-8")
    found = [
        path for path in book_folder().rglob("*.ipynb") if not path.parent.name.startswith(".")
    ]
    assert sorted(path.stem for path in found) == sorted(chapters())  # no stem is used twice
    assert [n for n in chapters() if f"book/{place_in_book(n)[:-6]}\n" not in contents] == []


@pytest.mark.parametrize("source", SOURCES)
def test_the_readme_gives_the_counts_that_the_chapters_do(source):
    records = collect_records({name: notebooks.read(path) for name, path in chapters().items()})
    verdicts = [record.verdict for record in records if record.source == source]
    counts = map(verdicts.count, ["match", "within_error", "differs", "unchecked"])
    readme = (project_folder() / "README.md").read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in readme if line.startswith(f"| {SOURCES[source]}"))
    assert row.endswith(f"| {len(verdicts)} | {' | '.join(map(str, counts))} |")
