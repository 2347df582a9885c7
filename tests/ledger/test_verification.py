import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ordinal_lib import notebooks
from ordinal_lib.cli.main import main
from ordinal_lib.ledger import verification
from ordinal_lib.paths import chapters, data_folder, project_folder


def ordinal(*arguments, **options):
    command = [sys.executable, "-m", "ordinal_lib", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_changing_one_count_fails_and_names_the_numbers_that_moved(tmp_path):
    copy = shutil.copytree(data_folder(), tmp_path / "data")
    counts = copy / "datasets" / "maternal_alcohol.csv"
    counts.write_text(counts.read_text().replace(">=6,present,1", ">=6,present,2"))

    result = ordinal("verify", "trend_lecture", "--data", copy)

    assert result.returncode == 1
    assert "FAIL lecture/pearson-x2 (trend_lecture): printed 12.082, ours " in result.stdout
    assert "FAIL lecture/m2-midpoint-scores (trend_lecture)" in result.stdout  # a pinned gap
    assert "lecture/midrank-abuse" not in result.stdout  # other data, so it has not moved


def test_a_changed_count_fails_a_worked_example(tmp_path):
    copy = shutil.copytree(data_folder(), tmp_path / "data")
    counts = copy / "datasets" / "religion_degree.csv"
    counts.write_text(counts.read_text().replace(",2468", ",2464"))
    result = ordinal("verify", "other_links", "--data", copy)
    assert result.returncode == 1 and "FAIL ordcda_r.degree" in result.stdout


def test_a_chapter_alone_reports_its_headline_numbers():
    records = verification.collect_records(
        {"trend_tests": notebooks.read(chapters()["trend_tests"])}
    )
    assert records and {record.chapter for record in records} == {"trend_tests"}
    assert "fail" not in {record.verdict for record in records}


def test_the_wheel_verifies_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=project_folder(), check=True, capture_output=True)
    installed, empty = tmp_path / "installed", tmp_path / "empty"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(installed)
    empty.mkdir()
    # A changed printed value shows that the wheel's copy is read, not the checkout's.
    ledger = installed / "ordinal_lib" / "_bundle" / "data" / "ledger" / "agresti.csv"
    ledger.write_text(ledger.read_text().replace(",gamma,0.221,", ",gamma,0.22,"))

    environment = os.environ | {"PYTHONPATH": str(installed)}
    result = ordinal("verify", "tests_without_models", "--json", cwd=empty, env=environment)

    assert result.returncode == 0, result.stderr
    gamma = next(r for r in json.loads(result.stdout) if r["id"] == "job_satisfaction_006")
    assert gamma["computed"] == pytest.approx(0.221100917)
    assert gamma["locator"].startswith("CDA 2nd ed. Table 2.8")
    described = [gamma[field] for field in ("source", "chapter", "published", "verdict")]
    assert described == ["agresti", "tests_without_models", "0.22", "match"]
    first_hand = [r for r in json.loads(result.stdout) if r["source"] == "agresti_first_hand"]
    assert first_hand and all(r["id"].startswith(f"{r['document']}.") for r in first_hand)
    assert not list(empty.iterdir())


def test_running_a_chapter_again_gives_the_same_bytes(tmp_path):
    first, second = tmp_path / "first.ipynb", tmp_path / "second.ipynb"
    notebooks.write(notebooks.execute(notebooks.read(chapters()["odds_ratios"])), first)
    notebooks.write(notebooks.execute(notebooks.read(first)), second)
    assert b"image/png" in first.read_bytes()
    assert first.read_bytes() == second.read_bytes()


def test_no_fault_in_a_chapter_goes_unreported():
    sources = [
        "import ordinal_lib as ol",
        "ol.check('lecture/g2', 6.3)",
        "ol.check('lecture/g2', 6.202)",
        "ol.check('lecture/pearson-x2', 12.082)",
        "ol.check('happiness_income_001', 9.0)",
        "1 / 0",
    ]
    run = {
        "trend_lecture": notebooks.execute(new_notebook(cells=list(map(new_code_cell, sources))))
    }
    records = verification.collect_records(run)
    report = "\n".join(verification.problems(run, records))

    assert [record.id for record in records if record.verdict != "fail"] == ["lecture/pearson-x2"]
    assert "FAIL lecture/g2 (trend_lecture): printed 6.202, ours 6.3000" in report
    assert "printed 0.185, ours -  its chapter did not compute it" in report
    assert "happiness_income_001" in report
    assert "ERROR in trend_lecture: ZeroDivisionError" in report


def test_a_number_whose_chapter_is_missing_fails(monkeypatch):
    assert verification.collect_records({}) == []
    others = {name: path for name, path in chapters().items() if name != "trend_lecture"}
    monkeypatch.setattr(verification, "all_chapters", lambda: others)
    records = verification.collect_records({})
    assert {(record.chapter, record.verdict) for record in records} == {("trend_lecture", "fail")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["verify", "measure"], "no chapter 'measure'"), (["verify", "--data", "."], "whole copy")],
)
def test_a_wrong_request_exits_2_with_its_cause(arguments, message, capsys):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
