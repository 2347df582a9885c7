"""ordinal simulate, and the stored results of the book's studies."""

import os
import sys
import time

import psutil
import pytest

import ordinal_lib as ol
from ordinal_lib.cli.main import main
from ordinal_lib.studies.registry import registered_studies
from ordinal_lib.studies.stored import stored_simulations
from ordinal_lib.studies.study import describe

OWN_STUDY = """
import ordinal_lib as ol

def trial(rng, n, shift):
    return {"mean": rng.normal(shift, size=n).mean()}

study = ol.Study("mine", trial, {"four": {"n": 4}}, replicates=200, settings={"shift": 0})
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(OWN_STUDY)


def test_without_a_study_it_lists_them(capsys):
    assert main(["simulate"]) == 0
    assert "li_shepherd: replicates=10000, seed=2010, resamples=1000" in capsys.readouterr().out


def test_a_study_of_ones_own_runs_resumes_and_records_its_command(capsys):
    command = ["simulate", "mine.py", "--set", "shift=10"]
    assert main([*command, "--blocks", "1", "--workers", "1"]) == 0
    assert "50 of 200 data sets" in capsys.readouterr().out
    assert main([*command, "--workers", "2"]) == 0
    result = ol.load_simulation("mine.jsonl")
    assert result.command == "ordinal simulate mine.py --set shift=10"
    assert result.count.loc["four", "mean"] == 200
    assert result.mean.loc["four", "mean"] == pytest.approx(10, abs=0.15)
    assert main(["simulate", "mine.py"]) == 2
    assert "was made with settings {'shift': 10}" in capsys.readouterr().err


def test_a_studys_name_cannot_choose_the_folder(tmp_path):
    (tmp_path / "odd.py").write_text(OWN_STUDY.replace('"mine"', '"size/power $"'))
    assert main(["simulate", "odd.py", "--workers", "1"]) == 0
    assert [path.name for path in tmp_path.rglob("*.jsonl")] == ["size_power_.jsonl"]


def test_a_rerun_is_compared_with_the_stored_results(capsys, tmp_path, monkeypatch):
    command = ["simulate", "t1_variance", "--cell", "null, slope 2", "--blocks", "1", "--workers=1"]
    assert main(command) == 0
    assert "6 of 6 tallies agree" in capsys.readouterr().out
    stored = ol.load_simulation("t1_variance")
    block = stored.blocks["null, slope 2", 0]
    block["T1"] = block["T1"]._replace(total=9)
    monkeypatch.setattr("ordinal_lib.cli.commands.simulate.load_simulation", lambda _: stored)
    assert main(command) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nothing"], "choose from 'error_rates_"),
        (["t1_variance", "--set", "n=5", "--workers=1"], "n is 5"),
        (["absent.py"], "absent.py"),
        (["mine.py", "--set", "shift"], "has no value"),
        (["mine.py", "--set", "replicates=many"], "replicates is 'many'"),
        (["mine.py", "--out", "mine.py"], "does not hold the results"),
    ],
)
def test_mistakes_get_a_message(capsys, words, message):
    assert main(["simulate", *words]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["li_shepherd", "li_shepherd_supplement", "t1_variance"])
def test_stored_results_are_complete_and_of_the_present_design(name):
    stored, study = ol.load_simulation(name), registered_studies()[name]
    assert stored.design == describe(study)
    assert stored.command == f"ordinal simulate {name}"
    assert len(stored.blocks) * study.block_size == study.replicates * len(study.cells)
    assert stored_simulations()[name].stat().st_size < 500_000


@pytest.mark.skipif(os.name != "posix", reason="Windows has no SIGTERM to catch")
def test_workers_import_a_neighbour_and_stop_on_sigterm(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    wait = "import pathlib, time\ndef wait(): pathlib.Path('begun').touch(); time.sleep(600)"
    (folder / "scenarios.py").write_text(wait)
    study = OWN_STUDY.replace("    return", "    scenarios.wait()\n    return")
    (folder / "study.py").write_text(f"import scenarios\n{study}")
    code = "import sys; from ordinal_lib.cli.main import main; sys.exit(main())"
    words = ["simulate", "project/study.py", "--workers", "2"]
    with psutil.Popen([sys.executable, "-c", code, *words]) as command:
        while not (tmp_path / "begun").exists():
            assert command.poll() is None
            time.sleep(0.05)
        workers = command.children(recursive=True)
        command.terminate()
        assert command.wait(60) == 143
    _, alive = psutil.wait_procs(workers, timeout=3)
    assert workers and all(each.status() == psutil.STATUS_ZOMBIE for each in alive)
