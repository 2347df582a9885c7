import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ordinal_lib import notebooks

QUIZ = Path(__file__).parent / "format_1" / "quiz.toml"
COMMAND = "import sys; from ordinal_lib.cli.main import main; sys.exit(main())"


@pytest.fixture
def long_folder(tmp_path):
    (tmp_path / ("t" * 128)).mkdir()
    return tmp_path / ("t" * 128)


@pytest.mark.skipif(os.name != "posix", reason="Windows has no SIGTERM to catch")
def test_stopped_marking_keeps_its_work_leaves_nothing_and_resumes(course, long_folder):
    runs, begun, go = (course.folder / name for name in ("runs", "begun", "go"))
    course.enrol("łukasz", "slow")
    course.hand_in("a.ipynb", "łukasz", f"open({str(runs)!r}, 'a').write('x')", "answer_mean = []")
    waits = f"""
import os, subprocess
if not os.path.exists({str(go)!r}):
    child = subprocess.Popen(["sleep", "600"], start_new_session=True)
    os.mkdir({str(begun)!r})
    child.wait()
answer_mean = data["life_events"].mean()"""
    course.hand_in("b.ipynb", "slow", waits)
    words = ["grade", QUIZ, "in", "--roster", "roster.csv", "--secret", "winter term"]
    settings = os.environ | {"TMPDIR": str(long_folder), "PYTHONIOENCODING": "cp1252"}
    options = {"cwd": course.folder, "env": settings, "stdout": subprocess.PIPE}
    with psutil.Popen([sys.executable, "-c", COMMAND, *words], **options) as command:
        saved = course.folder / "grades_runs.jsonl"
        while not (begun.exists() and "values" in saved.read_text()):
            assert command.poll() is None
            time.sleep(0.05)
        family = command.children(recursive=True)
        command.terminate()
        assert rb"\u0142ukasz: Look at" in command.communicate(timeout=60)[0]
    assert command.returncode == 143 and not list(long_folder.iterdir())
    _, alive = psutil.wait_procs(family, timeout=1)
    assert len(family) >= 3 and all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
    assert course.grades()["score"].tolist() == ["0", ""]
    go.touch()
    assert course.grade(QUIZ, "in") == 0
    assert course.grades()["score"].tolist() == [0, 2] and runs.read_text() == "x"


def test_a_kernel_starts_under_a_long_temporary_path(long_folder, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(long_folder))
    (cell,) = notebooks.execute(new_notebook(cells=[new_code_cell("6 * 7")])).cells
    assert cell.outputs[0].data["text/plain"] == "42"
