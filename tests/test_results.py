import pandas as pd
import pytest

import ordinal_lib as ol
from ordinal_lib.results import Result, chi_squared_test


def test_an_interval_stays_inside_its_bounds():
    low, high = ol.Estimate("r", 0.9, 0.1, bounds=(-1, 1)).conf_int(0.9)
    assert (low, high) == pytest.approx((0.9 - 0.164485, 1.0), abs=1e-6)


@pytest.mark.parametrize("level", [0, 1, 95, float("nan"), "95%", None])
def test_a_confidence_level_is_a_proportion(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        ol.Estimate("r", 0.9, 0.1).conf_int(level)


def test_alpha_given_as_the_level_is_noticed():
    with pytest.warns(ol.OrdinalWarning, match=r"5% interval.*give 0.95"):
        low, high = ol.Estimate("r", 0.0, 1.0).conf_int(0.05)
    assert high == pytest.approx(0.0627068)  # qnorm(0.525)


def test_a_frame_holds_the_unrounded_numbers():
    frame = chi_squared_test("A test", 100, 1).to_frame()
    # Ten standard deviations: 2 * Phi(-10).
    assert frame.loc[0, "p-value"] == pytest.approx(1.523971e-23, rel=1e-6, abs=0)


def test_a_small_pvalue_is_not_printed_as_zero():
    assert "<0.001" in repr(chi_squared_test("A test", 100, 1))


def test_labels_stay_text_in_html():
    class Labelled(Result):
        def _blocks(self):
            return [
                "<b>",
                "<b>",
                pd.DataFrame({"<b>": ["<b>"]}, index=pd.Index(["<b>"], name="<b>")),
            ]

    shown = Labelled()._repr_html_()
    assert "<b>" not in shown and shown.count("&lt;b&gt;") == 6
