"""What users made with the first release still runs."""

import pickle
from importlib import import_module
from pathlib import Path

import pytest

import ordinal_lib as ol
from ordinal_lib import notebooks
from ordinal_lib._moved import MOVED

HERE = Path(__file__).parent


@pytest.mark.parametrize("line", (HERE / "module_paths.txt").read_text().splitlines())
def test_a_released_module_still_has_its_public_names(line):
    path, *names = line.split()
    module = import_module(path)
    assert [name for name in names if not callable(getattr(module, name, None))] == []


@pytest.mark.parametrize("old", MOVED)
def test_a_name_that_a_moved_module_lacks_is_an_attribute_error(old):
    # The search passes through every new home, so it fails otherwise if one is gone.
    assert not hasattr(import_module(f"ordinal_lib.{old}"), "no_such_name")


def test_a_pickle_finds_a_class_that_has_moved():
    assert pickle.loads(b"cordinal_lib.tables.models.fitted\nTableFit\n.") is ol.TableFit


@pytest.mark.parametrize("path", sorted(HERE.glob("copies/*.ipynb")), ids=lambda path: path.stem)
def test_a_students_copy_of_a_released_chapter_runs(path):
    notebook = notebooks.execute(notebooks.read(path))
    assert notebooks.errors(notebook) == []
    assert any("image/png" in output.get("data", {}) for output in notebooks.outputs(notebook))
