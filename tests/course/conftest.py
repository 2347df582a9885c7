import json
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell

from ordinal_lib.cli.main import main

collect_ignore = ["format_1", "format_2"]  # marked by a test, and not a notebook for nbval


class Course:
    """The two commands, run in a temporary folder."""

    def __init__(self, folder):
        self.folder, self.roster, self.sheet = folder, folder / "roster.csv", folder / "grades.csv"

    def enrol(self, *students):
        pd.DataFrame({"student": students}).to_csv(self.roster, index=False)

    def assign(self, problem_set, out, *options, secret="winter term"):
        return self._run("assign", problem_set, "--out", self.folder / out, *options, secret=secret)

    def grade(self, problem_set, folder, *options, secret="winter term"):
        arguments = problem_set, self.folder / folder, "--out", self.sheet, *options
        return self._run("grade", *arguments, secret=secret)

    def grades(self):
        return pd.read_csv(self.sheet, index_col="student", keep_default_na=False)

    def changed_quiz(self, old, new):
        text = (Path(__file__).parent / "format_1" / "quiz.toml").read_text()
        assert old in text
        (self.folder / "quiz.toml").write_text(text.replace(old, new))
        return self.folder / "quiz.toml"

    @staticmethod
    def edit(path, grade_id, source=None, before=None):
        notebook = nbformat.read(path, 4)
        ids = [cell.metadata.get("nbgrader", {}).get("grade_id") for cell in notebook.cells]
        if source:
            notebook.cells[ids.index(grade_id)].source = source
        if before:
            notebook.cells.insert(ids.index(grade_id), new_code_cell(before))
        nbformat.write(notebook, path)

    def hand_in(self, place, id, *code, **cells):
        """The stored class notebook, with an id, cells of the student's own, and edits by role."""
        notebook = json.loads((Path(__file__).parent / "format_2" / "quiz.ipynb").read_bytes())
        notebook["cells"][1]["source"] = f'student_id = "{id}"'
        for cell in notebook["cells"]:
            role = cell["metadata"].get("nbgrader", {}).get("grade_id")
            cell["source"] = cells.get(role, cell["source"])
        notebook["cells"][3:3] = [{"cell_type": "code", "source": each} for each in code]
        path = self.folder / "in" / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(notebook))
        return path

    def _run(self, *arguments, secret):
        return main([*map(str, arguments), "--roster", str(self.roster), "--secret", secret])


@pytest.fixture
def course(tmp_path):
    return Course(tmp_path)
