"""A synthetic class of 200, from a Canvas-style list and one posted notebook to a gradebook."""

from measure import Row, store  # isort: skip

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

SET, STUDENTS = "cumulative_logits", 200
COMMAND = "import sys; from ordinal_lib.cli.main import main; sys.exit(main())"


def ordinal(folder: Path, *arguments: str) -> None:
    command = [sys.executable, "-c", COMMAND, *arguments, "--secret", "a benchmark"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def hand_in(folder: Path) -> None:
    """Each student types their id and works every question. One in ten gets the first wrong."""
    notebook = json.loads((folder / "key" / f"{SET}_solutions.ipynb").read_bytes())
    rows = ["Student,ID,SIS User ID,SIS Login ID,Section", "    Points Possible,,,,"]
    with zipfile.ZipFile(folder / "submissions.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for k in range(STUDENTS):
            rows.append(f'"Number {k}, Synthetic",{4000 + k},{k:07},user{k},STAT 410')
            notebook["cells"][1]["source"] = f'student_id = "user{k}"'
            text = json.dumps(notebook)
            text = text if k % 10 else text.replace("answer_slope = ", "answer_slope = 1 + ")
            archive.writestr(f"numbersynthetic_{4000 + k}_{9000 + k}_{SET}.ipynb", text)
    (folder / "roster.csv").write_text("\n".join(rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), time.monotonic()
        ordinal(folder, "assign", SET, "--out", "post")
        ordinal(folder, "assign", SET, "--out", "key", "--solutions")
        hand_in(folder)
        ordinal(folder, "grade", SET, "submissions.zip", "--roster", "roster.csv")
        clock, cpu = time.monotonic() - start, sum(os.times()[:4])
        _, _, *gradebook = csv.reader((folder / "grades_canvas.csv").read_text().splitlines())
        assert [row[-1] for row in gradebook] == ["8" if k % 10 else "7" for k in range(STUDENTS)]
    case = f"{STUDENTS} students, from setting {SET} to the gradebook file"
    load = f"{os.cpu_count()} cores, with a load average of {os.getloadavg()[0]:.1f}"
    store(
        "course",
        [
            Row(f"{case}: minutes by the clock", clock / 60, at_most=10, note=load),
            Row(f"{case}: minutes of CPU time", cpu / 60, note="summed over all processes"),
        ],
    )
