"""The instructors' guide, followed word for word."""

import csv
import re
import shlex
import zipfile
from pathlib import Path

import openpyxl
import pytest

from ordinal_lib import notebooks
from ordinal_lib.cli.main import main
from ordinal_lib.course.problem_sets import load_set, shipped_sets
from ordinal_lib.paths import book_folder, chapters, is_example

GUIDE = (book_folder() / "instructors.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S)


def syllabus(length):
    """The short one is given as some weeks of the long one."""
    text = GUIDE.partition(f"### {length} weeks")[2].partition("\n#")[0]
    if length == "Five":
        weeks = re.findall(r"\d+", text)
        assert len(weeks) == 5 and set(re.findall(r"`(\w+)`", text)) < set(shipped_sets())
        return "".join(re.search(rf"^\| {k} .*", syllabus("Fourteen"), re.M)[0] for k in weeks)
    return text


def linked_chapters(text):
    return re.findall(r"\]\((\w+)\.ipynb", text)


def test_a_class_of_five_goes_as_printed_from_canvas_and_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logins = ["ann", "bob", "cy", "di", "ed"]
    rows = [f'"Example, {each}",{k},00{k}5,{each},STAT' for k, each in enumerate(logins, 1)]
    header = ["Student,ID,SIS User ID,SIS Login ID,Section", "    Points Possible,,,,"]
    Path("roster.csv").write_text("\n".join([*header, *rows, '"Student, Test",9,,0f3a,STAT']))
    Path("quiz.toml").write_text(blocks("toml")[0])
    commands = re.findall(r"^ *ordinal (.*)", "".join(blocks("sh")), re.M)
    *assigns, grade = map(shlex.split, sorted(commands, key=lambda line: line.startswith("grade")))
    assert [main(words) for words in assigns] == [0] * len(assigns)
    solved = Path("key/testing_trends_solutions.ipynb").read_text()
    with zipfile.ZipFile("submissions.zip", "w") as archive:
        for number, typed in [(1, "ann"), (2, "0025"), (3, "ann")]:
            text = solved.replace('student_id = \\"', f'student_id = \\"{typed}')
            archive.writestr(f"example_{number}_7{number}_mine.ipynb", text)
        archive.write("post/testing_trends.ipynb", "example_LATE_4_74_testing_trends.ipynb")
    assert main(grade) == 0
    workbook = openpyxl.load_workbook("grades.xlsx")
    column = [cell.value for cell in workbook.active[1]].index("choosing_scores") + 1
    workbook.active.cell(2, column, 2.5)
    workbook.save("grades.xlsx")
    assert main(grade) == 0
    _, points, *marks = csv.reader(Path("grades_canvas.csv").read_text().splitlines())
    ann, bob, copied, blank, absent = (row[-1] for row in marks)
    assert (points[-1], ann, bob, blank, absent) == ("11", "10.5", "8", "0", "")
    assert float(copied) <= 3 and [row[3] for row in marks] == logins
    named = re.findall(r"`((?:issued|post|grades)[\w/]*\.\w+)`", GUIDE)
    assert named and all(Path(n).is_file() for n in named if not re.search("moodle|blackb", n))


def test_the_table_for_ones_own_data_works_as_printed(course):
    (course.folder / "trial.csv").write_text("name,arm,pain\nx,a,Mild\ny,b,don't know\n")
    path = course.changed_quiz('[data]\nname = "mental_impairment"\nrows = 60', blocks("toml")[1])
    population = load_set(str(path)).population
    assert list(population) == ["arm", "pain"]
    assert population["pain"].cat.codes.tolist() == [1, -1]


@pytest.mark.parametrize("length", ["Five", "Fourteen"])
def test_a_syllabus_teaches_each_chapter_after_those_that_it_needs(length):
    order = linked_chapters(syllabus(length))
    for name in set(order) & set(chapters()):
        text = "\n\n".join(cell.source for cell in notebooks.read(chapters()[name]).cells)
        needs = text.partition("**You will need**")[2].partition("\n\n")[0]
        assert set(linked_chapters(needs)) <= set(order[: order.index(name)]), name


def test_the_long_syllabus_has_every_chapter_and_set():
    lessons = {name for name, path in chapters().items() if not is_example(path)}
    assert lessons <= set(linked_chapters(syllabus("Fourteen")))
    assert set(re.findall(r"`(\w+)`", syllabus("Fourteen"))) == set(shipped_sets())
