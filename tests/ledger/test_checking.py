import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import ordinal_lib as ol
from ordinal_lib.ledger.entries import Entry, Gap, known_gaps, published_entries
from ordinal_lib.ledger.verdicts import judge, shown
from ordinal_lib.paths import chapters

NULL_RATE = "li-shepherd/table1/t1-empirical-null"
EXACT = Entry("a", "liu_2020", "a quantity", "0.675")
SIMULATED = replace(EXACT, kind="monte_carlo", replicates="1000")
R_OUTPUT = replace(EXACT, source="agresti", published="0.6750000")
PINNED = replace(EXACT, gap=Gap("measures", "A gap", "Unknown.", {"a": "0.430"}))
UNSTATED = replace(PINNED, kind="unstated_setting")
OPTIONAL = replace(EXACT, optional="yes")
REREAD = replace(SIMULATED, released="0.900")


@pytest.mark.parametrize(
    ("entry", "value", "se", "verdict"),
    [
        (EXACT, 0.67549, None, "match"),
        (EXACT, 0.67551, None, "fail"),
        (EXACT, -0.675, None, "fail"),
        (EXACT, math.nan, None, "fail"),
        (EXACT, None, None, "fail"),
        (EXACT, 0.68, 1.0, "fail"),  # an exact number gets no allowance for error
        (replace(EXACT, published="0.6750000"), 0.67509, None, "fail"),
        (R_OUTPUT, 0.67509, None, "match"),
        (R_OUTPUT, 0.67511, None, "fail"),
        (replace(R_OUTPUT, published="0.0000100"), 0.00005, None, "fail"),
        (replace(EXACT, published="0.6750000", pasted="yes"), 0.67509, None, "match"),
        (replace(EXACT, published="0.6750000", pasted="yes"), 0.67511, None, "fail"),
        (replace(EXACT, published="<0.001"), 0.00099, None, "match"),
        (replace(EXACT, published="<0.001"), 0.00101, None, "fail"),
        (replace(EXACT, published="<0.001"), -0.5, None, "fail"),
        (SIMULATED, 0.6755 + 0.0349, 0.01, "within_error"),
        (SIMULATED, 0.6755 + 0.0351, 0.01, "fail"),
        (SIMULATED, 0.68, 0.0, "fail"),
        (PINNED, 0.4304, None, "differs"),
        (PINNED, 0.4306, None, "fail"),
        (PINNED, 0.675, None, "fail"),
        (replace(PINNED, published="0.43"), 0.430, None, "fail"),  # a gap that is none
        (replace(EXACT, kind="no_data"), None, None, "unchecked"),
        (UNSTATED, 0.4304, None, "unchecked"),
        (UNSTATED, 0.4306, None, "fail"),
        (UNSTATED, 0.675, None, "fail"),  # agreeing with print is no excuse for moving
        (UNSTATED, None, None, "fail"),
        (replace(UNSTATED, gap=None), 0.675, None, "fail"),
        (OPTIONAL, None, None, "unchecked"),
        (OPTIONAL, 0.675, None, "match"),
        (OPTIONAL, 0.68, None, "fail"),
        (OPTIONAL, math.nan, None, "fail"),
        (REREAD, 0.9004, None, "unchecked"),
        (REREAD, 0.9006, 0.01, "fail"),
        (REREAD, 0.68, 0.01, "within_error"),
    ],
)
def test_verdict(entry, value, se, verdict):
    assert judge(entry, value, se)[0] == verdict


def test_a_fail_is_shown_and_then_raised(capsys):
    with pytest.raises(AssertionError, match="ledger: lecture/midrank-abuse$"):
        ol.check("lecture/midrank-no-disorder", [320.5, 735])
    assert re.search(r"midrank, abuse +734 +735.0 +fail", capsys.readouterr().out)


def test_both_simulations_contribute_to_the_error(capsys):
    # Printed 5.0% from 10,000 data sets; with 6.0% from 2,500 the pooled rate is 5.2%.
    se = math.sqrt(5.2 * 94.8 * (1 / 10_000 + 1 / 2_500))
    ol.check("li-shepherd/table1/t1-empirical-null", 6.0, sd="percent", replicates=2_500)
    assert f"{(1.0 - 0.05) / se:.1f} SE apart" in capsys.readouterr().out


def test_a_noise_free_value_has_only_the_authors_error(capsys):
    ol.check("li-shepherd/table1/t1-empirical-null", 5.25, sd=10, replicates=np.inf)
    assert "2.0 SE apart" in capsys.readouterr().out


def test_spreads_are_paired_by_name_and_a_remark_joins_each_verdict(capsys):
    linear = "li-shepherd/table1/t1-empirical-linear"  # printed 86.0
    sd = {linear: 100, NULL_RATE: 10}
    ol.check({NULL_RATE: 5.25, linear: 87.05}, sd=sd, replicates=np.inf, remark="our size")
    assert re.findall(r"(\S+) SE apart; our size", capsys.readouterr().out) == ["2.0", "1.0"]


def test_no_number_that_we_compute_passes_whatever_its_value():
    for entry in published_entries().values():
        if entry.kind != "no_data":
            assert judge(entry, 1e9, 0.01)[0] == "fail", entry.id
        if entry.kind == "unstated_setting":
            assert judge(entry, float(entry.gap.ours[entry.id]))[0] == "unchecked"


def test_the_first_releases_calls_still_pass_where_we_now_read_the_setting_otherwise(capsys):
    """The calls and values of size_and_power and partial_association, as students copied them."""
    ol.check("liu/example4/rho", [-0.0562, -0.0331, 0.3362])
    isotonic = 100 * ol.load_simulation("li_shepherd").mean["Isotonic"]
    for first, rates in [
        ("table1/isotonic-null", isotonic[:4]),
        ("table2/isotonic-n-50", isotonic[4:]),
    ]:
        ol.check(f"li-shepherd/{first}", rates, sd="percent", replicates=10_000)
    assert capsys.readouterr().out.count("unchecked") == 10
    # That chapter also takes its printed tables from the ledger by position.
    own = ol.published_numbers().query("chapter == 'size_and_power'")
    assert own["locator"].tolist() == ["Table 1"] * 40 + ["Table 2"] * 30


def test_values_from_r_are_not_called_printed(capsys):
    ol.check("happiness_income_001", 272 * 835 / (294 * 454))
    shown = capsys.readouterr().out
    assert "not published" in shown and "printed" not in shown


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("nothing", 1), {}, "no id 'nothing'"),
        (({},), {}, "nothing to check"),
        (("lecture/g2", []), {}, "no run of 0 rows"),
        (("lecture/g2", "high"), {}, "one number for each id"),
        (("li-shepherd/table1/t1-empirical-null", 5), {}, "sd and replicates"),
        (("li-shepherd/table1/t1-empirical-null", 9), {"sd": np.inf, "replicates": 9}, "finite"),
        (({NULL_RATE: 5},), {"sd": {"other": 1}, "replicates": 9}, f"no value for {NULL_RATE}"),
        (({NULL_RATE: 5},), {"sd": "share", "replicates": 9}, "choose from"),
        (("lecture/g2", 6.2), {"sd": [1, 2], "replicates": 9}, "sd has 2 values"),
    ],
)
def test_a_wrong_request_names_its_cause(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        ol.check(*arguments, **options)


def test_the_ledger_is_whole():
    entries = published_entries().values()
    sizes = {"trend_lecture": 26, "li_shepherd_2010": 78, "liu_2020": 442, "agresti": 226}
    assert {name: sum(entry.source == name for entry in entries) for name in sizes} == sizes
    assert {entry.chapter for entry in entries} <= set(chapters())
    assert all(
        entry.locator and entry.reported_by for entry in entries if entry.source == "agresti"
    )


def test_each_gap_has_a_reason_and_pins_its_own_chapters_numbers():
    entries = published_entries()
    assert known_gaps()
    for gap in known_gaps():
        assert gap.reason.strip() and gap.chapter in chapters()
        assert all(entries[id_].chapter == gap.chapter for id_ in gap.ours)


def test_a_repeated_quantity_is_shown_with_its_model(capsys):
    rows = [e for e in published_entries().values() if e.dataset == "recycle_drive"]
    ol.check({e.id: float(e.published) for e in rows if e.quantity == "deviance G2"})
    assert "\nordinal quasi-symmetry: deviance G2 " in capsys.readouterr().out


def test_no_two_numbers_of_one_example_have_the_same_name():
    first_hand = [e for e in published_entries().values() if e.document]
    names = Counter((e.id.rpartition(".")[0], e.quantity) for e in first_hand)
    assert [name for name, count in names.items() if count > 1] == []


def test_a_check_of_several_documents_says_where_each_row_is_from(capsys):
    ids = ["cda_r.alcohol.m2", "maternal_alcohol_001", "lecture/m2-midpoint-scores"]
    ol.check(dict.fromkeys(ids, 6.56993))
    rows = capsys.readouterr().out.splitlines()[1:4]
    assert [row.split()[0] for row in rows] == ["cda_r", "second-hand", "trend_lecture"]


def test_ours_is_shown_with_an_exponent_if_the_printed_value_has_one():
    assert shown(4.1340281e-21, "4.134028e-21") == "4.134028e-21"
