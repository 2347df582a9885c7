"""The instructors' guide, followed word for word."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ordinal_lib import notebooks
from ordinal_lib.cli.main import main
from ordinal_lib.course.problem_sets import load_set, shipped_sets
from ordinal_lib.paths import book_folder, chapters

GUIDE = (book_folder() / "instructors.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S)


def syllabus(length):
    return GUIDE.partition(f"### {length} weeks")[2].partition("\n#")[0]


def linked_chapters(text):
    return re.findall(r"\]\((\w+)\.ipynb", text)


def test_the_commands_work_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("roster.csv").write_text(blocks("text")[0])
    Path("quiz.toml").write_text(blocks("toml")[0])
    for command in re.findall(r"^ordinal (.*)", "".join(blocks("sh")), re.M):
        if command.startswith("grade"):
            shutil.copytree("solved/ann", "handed_in/ann")
        assert main(shlex.split(command)) == 0
    assert pd.read_csv("grades.csv").eval("score / max_score").tolist() == [1, 0]
    named = re.findall(r"`((?:issued|handed_in|grades)[\w/]*\.\w+)`", GUIDE)
    assert named and all(Path(name).is_file() for name in named if "_old" not in name)
    assert Path("issued/bob/quiz.ipynb").is_file()


def test_the_table_for_ones_own_data_works_as_printed(course):
    (course.folder / "trial.csv").write_text("name,arm,pain\nx,a,Mild\ny,b,don't know\n")
    path = course.changed_quiz('[data]\nname = "mental_impairment"\nrows = 60', blocks("toml")[1])
    population = load_set(str(path)).population
    assert list(population) == ["arm", "pain"]
    assert population["pain"].cat.codes.tolist() == [1, -1]


@pytest.mark.parametrize("length", ["Four", "Twelve"])
def test_a_syllabus_teaches_each_chapter_after_those_that_it_needs(length):
    order = linked_chapters(syllabus(length))
    for name in set(order) & set(chapters()):
        text = "\n\n".join(cell.source for cell in notebooks.read(chapters()[name]).cells)
        needs = text.partition("**You will need**")[2].partition("\n\n")[0]
        assert set(linked_chapters(needs)) <= set(order[: order.index(name)]), name


def test_the_long_syllabus_has_every_chapter_and_set():
    assert set(chapters()) <= set(linked_chapters(syllabus("Twelve")))
    assert set(re.findall(r"`(\w+)`", syllabus("Twelve"))) == set(shipped_sets())
