"""The table plots draw the right numbers and keep labels as text."""

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

TABLE = pd.DataFrame(
    [[20, 10, 10], [5, 10, 35]], index=["_<b>", r"$\x$"], columns=["é a", r"$\y$", "<b>"]
)
PLOTS = [
    ol.plots.diverging_bars,
    ol.plots.cumulative_distributions,
    ol.plots.cell_residuals,
    lambda table: ol.plots.ridit_intervals(ol.mean_ridits(table)),
    lambda table: ol.plots.odds_ratio_grid(ol.odds_ratios(table)),
]


@pytest.mark.parametrize("plot", PLOTS)
def test_labels_stay_text(plot):
    ax = plot(TABLE)
    ax.figure.canvas.draw()  # raises if a label is read as math
    assert ax.get_xlabel() and ax.get_ylabel()


def test_labels_stay_text_in_html():
    for result in (ol.odds_ratios(TABLE), ol.mean_ridits(TABLE, "_<b>"), ol.superiority(TABLE)):
        assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("plot", PLOTS)
def test_sparse_and_huge_tables(plot):
    ax = plot([[1e15, 0, 0], [0, 0, 0], [0, 0, 1]])
    ax.figure.canvas.draw()
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


@pytest.mark.parametrize("plot", PLOTS)
def test_text_does_not_overlap_in_a_large_table(plot):
    levels = pd.Index([f"Somewhat agree {k}" for k in range(11, 0, -1)])
    counts = np.random.default_rng(0).integers(1, 30, (20, 11))
    ax = plot(pd.DataFrame(counts, columns=levels))
    ax.figure.canvas.draw()
    for texts in (ax.texts, ax.get_xticklabels(), ax.get_yticklabels()):
        boxes = [text.get_window_extent() for text in texts]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_bars_are_centred_on_the_middle_level():
    bars = ol.plots.diverging_bars(TABLE).patches
    assert [bar.get_x() for bar in bars[::2]] == pytest.approx([-62.5, -12.5, 12.5])
    assert [bar.get_width() for bar in bars[::2]] == pytest.approx([50, 25, 25])


def test_curves_and_grids_show_the_values():
    assert ol.plots.cumulative_distributions(TABLE).lines[1].get_ydata() == pytest.approx(
        [0.1, 0.3, 1]
    )
    grid = ol.plots.odds_ratio_grid(ol.odds_ratios(TABLE))
    assert [text.get_text()[:4] for text in grid.texts] == ["4.00", "3.50"]
    residuals = ol.plots.cell_residuals([[30, 10], [10, 30]])
    assert [text.get_text() for text in residuals.texts] == ["4.47", "-4.47", "-4.47", "4.47"]


def test_refusals():
    with pytest.raises(ValueError, match="at most 40"):
        ol.plots.diverging_bars(np.ones((41, 2)))
    for plot in (ol.plots.ridit_intervals, ol.plots.odds_ratio_grid):
        with pytest.raises(ValueError, match="draws a result"):
            plot(TABLE)


@pytest.mark.parametrize("plot", PLOTS[:3])
def test_an_ax_that_is_no_axes_is_refused(plot):
    with pytest.raises(ValueError, match="give one matplotlib Axes"):
        plot(TABLE, ax="a")


@pytest.mark.parametrize("answers", [[1, 2, 3, 4], [1, 2, 4, 5]])
def test_a_lost_level_would_move_the_middle_of_the_bars(answers):
    answers = pd.Series(pd.Categorical(answers, [1, 2, 3, 4, 5], ordered=True))
    with pytest.warns(ol.OrdinalWarning, match="lacks the levels.*ol.crosstab"):
        ol.plots.diverging_bars(pd.crosstab(answers.index % 2, answers))
    assert len(ol.plots.diverging_bars(ol.crosstab(answers.index % 2, answers)).containers) == 5


def test_ridit_intervals_of_a_small_row():
    result = ol.mean_ridits([[1, 1, 4], [40, 30, 30]])
    with pytest.warns(ol.OrdinalWarning, match="method='logit'"):
        ol.plots.ridit_intervals(result)
    lines = ol.plots.ridit_intervals(result, method="logit").collections[0].get_segments()
    assert lines[0][0, 0] == result.conf_int(method="logit")[0].iloc[0]
