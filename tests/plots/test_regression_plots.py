import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ordinal_lib as ol

FORMULA = "impairment ~ life_events + ses"


@pytest.fixture
def data():
    return ol.load("mental_impairment")


def test_curves_are_the_predictions(data):
    fit = ol.continuation(FORMULA, data)
    ax = ol.plots.predicted_probabilities(fit, "life_events", at={"ses": "High"})
    x, y = ax.lines[-1].get_data()
    assert_allclose(y, fit.predict({"life_events": x, "ses": "High"})["Impaired"])
    bars = ol.plots.predicted_probabilities(fit, "ses", kind="cumulative").patches
    expected = fit.predict({"life_events": data.life_events.mean(), "ses": ["Low", "High"]})
    assert_allclose([bar.get_height() for bar in bars], expected.to_numpy().T.ravel())


def test_latent_areas_are_the_probabilities(data):
    fit = ol.cumulative(FORMULA, data, link="probit", scale="~ ses")
    ax = ol.plots.latent_variable(fit, "ses", at={"life_events": 3})
    outlines = [piece.get_paths()[0].vertices.T for piece in ax.collections[:8]]
    areas = np.reshape([abs(np.trapezoid(y, x)) for x, y in outlines], (2, 4))
    expected = fit.predict({"life_events": 3, "ses": ["Low", "High"]})
    assert_allclose(areas / areas.sum(axis=1, keepdims=True), expected, atol=0.01)
    with pytest.raises(ValueError, match="Only a cumulative model"):
        ol.plots.latent_variable(ol.adjacent(FORMULA, data), "ses")


@pytest.mark.parametrize(
    ("family", "odds"),
    [
        ("cumulative", [5.5 / 1.5, 3.5 / 3.5]),
        ("adjacent", [2.5 / 1.5, 3.5 / 2.5]),
        ("continuation", [5.5 / 1.5, 3.5 / 2.5]),
    ],
)
def test_empirical_logits(family, odds):
    table = pd.DataFrame({"g": list("aaabbb"), "y": [1, 2, 3] * 2, "n": [1, 2, 3, 4, 0, 1]})
    ax = ol.plots.empirical_logits("y ~ g", table, weights="n", family=family)
    assert_allclose([line.get_ydata()[0] for line in ax.lines], np.log(odds))


def test_residual_plots_draw_each_subject(data):
    fit = ol.cumulative(FORMULA, data.assign(n=2), weights="n")
    assert len(ol.plots.surrogate_qq(fit, rng=0).lines[1].get_xdata()) == 80
    ax = ol.plots.residuals_against(fit, data.life_events[::-1], kind="probability")
    assert_allclose(ax.lines[0].get_xydata(), np.c_[data.life_events, fit.residuals()].repeat(2, 0))
    with pytest.raises(ValueError, match="not one of the covariates"):
        ol.plots.residuals_against(fit, "age")


@pytest.mark.parametrize(
    ("plot", "variable", "options", "message"),
    [
        ("latent_variable", "life_events", {"values": []}, "list of 1 to 20"),
        ("latent_variable", "life_events", {"values": 3}, "list of 1 to 20"),
        ("latent_variable", "life_events", {"values": [np.nan]}, "list of 1 to 20"),
        ("predicted_probabilities", "life_events", {"at": "Low"}, "one value for each"),
        ("predicted_probabilities", "ses", {"at": {"life_events": [1, 2]}}, "one value for each"),
        ("residuals_against", np.ones(40), {}, "or be a Series"),
        ("residuals_against", pd.Series([np.inf] * 40), {}, "infinite"),
        ("residuals_against", "ses", {"rng": "a"}, "rng is"),
    ],
)
def test_bad_arguments_are_explained(data, plot, variable, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(ol.plots, plot)(ol.cumulative(FORMULA, data), variable, **options)


@pytest.mark.parametrize("weight", [1, 1e-3, 1e9])
def test_odd_labels_and_weights_render(weight):
    y = pd.Categorical.from_codes(
        [0, 0, 1, 0, 1, 2, 1, 2, 2], ["_a", r"$\bad$", "<b>"], ordered=True
    )
    data = pd.DataFrame({r"$\y$": y, r"$\x$": [r"$\a$", "é"] * 4 + ["é"], "n": weight})
    formula = r"`$\y$` ~ `$\x$`"
    fit = ol.cumulative(formula, data, weights="n")
    for plot in ("predicted_probabilities", "latent_variable", "residuals_against"):
        getattr(ol.plots, plot)(fit, r"$\x$").figure.canvas.draw()
    ax = ol.plots.empirical_logits(formula, data, weights="n")
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2


@pytest.mark.parametrize("n_levels", [3, 12])
def test_long_labels_do_not_overlap(n_levels):
    labels = [f"Only once in a while, on day {i}" for i in range(n_levels)]
    data = {"g": labels * 7, "y": [i // n_levels % 3 for i in range(7 * n_levels)]}
    fit = ol.cumulative("y ~ g", data)
    for ax in (
        ol.plots.predicted_probabilities(fit, "g"),
        ol.plots.empirical_logits("y ~ g", data),
        ol.plots.residuals_against(fit, "g", rng=0),
    ):
        ax.figure.canvas.draw()
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert not any(box.count_overlaps(boxes) > 1 for box in boxes)
