import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

NAMES = ["up $1^", "also <b>", "down é", "_noise$\\frac$"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    rng = np.random.default_rng(0)
    z, shared, *own = rng.normal(size=(6, 400))
    fits = {}
    for name, loading, noise in zip(NAMES, [2, 2, -2, 0], own, strict=True):
        y = np.digitize(z + loading * shared + noise, [-1, 0, 1])
        fits[name] = ol.cumulative("y ~ z", pd.DataFrame({"y": y, "z": z}), link="probit")
    return ol.partial_association(fits)


def test_the_curve_follows_the_sign_of_the_association(result):
    for other, sign in [(NAMES[1], 1), (NAMES[2], -1)]:
        ax = ol.plots.partial_regression(result, NAMES[0], other, rng=0)
        assert len(ax.collections[0].get_offsets()) == 400
        assert sign * np.corrcoef(*ax.lines[0].get_data())[0, 1] > 0.9


def test_each_panel_of_the_matrix_shows_its_own_pair(result):
    axes = ol.plots.partial_regression_matrix(result, rng=0)
    for row, column in zip(*np.triu_indices(3), strict=True):
        expected = result.estimate.iloc[row, column + 1]
        assert axes[row, column].get_title() == f"tau = {expected:z.2f}"
        shown = np.corrcoef(axes[row, column].collections[0].get_offsets().T)[0, 1]
        assert shown == pytest.approx(1.4 * expected, abs=0.15)
    axes[0, 0].figure.canvas.draw()


@pytest.mark.parametrize("kind", ["contour", "3d"])
def test_the_surface_is_drawn_with_labels_as_typed(result, kind):
    ax = ol.plots.pp_surface(result, NAMES[0], NAMES[3], kind=kind)
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == r"u, for up \$1^"
    assert (ax.name == "3d") == (kind == "3d")


def test_the_heat_map_holds_the_estimates(result):
    ax = ol.plots.partial_heatmap(result)
    ax.figure.canvas.draw()
    assert np.array_equal(ax.images[0].get_array().filled(1), result.estimate)


def test_the_grid_marks_significant_pairs_by_sign(result):
    ax = ol.plots.significance_grid(result, rows=NAMES[:1], threshold=0.1)
    ax.figure.canvas.draw()
    assert [marks.get_offsets().tolist() for marks in ax.collections[:2]] == [[[1, 0]], [[2, 0]]]


@pytest.mark.parametrize(
    ("names", "copies", "weight", "measure"),
    [
        ((True, False), 1, 1, "tau"),
        (("", 1.5), 3, 2, "rho"),
        ((1, 0), 1, 10**9, "tau"),
        ((("a", 1), ("a", 2)), 2, 0.5, "sigma"),
    ],
)
@pytest.mark.filterwarnings("ignore:.* rare levels or few subjects")
def test_every_plot_copes_with_tiny_data_and_odd_names(names, copies, weight, measure):
    table = pd.DataFrame({"a": [0, 0, 1, 1, 2, 2], "b": [0, 1, 0, 1, 1, 1], "w": weight})
    data = pd.concat([table] * copies)
    fits = [ol.cumulative(f"{y} ~ 1", data, weights="w") for y in "ab"]
    result = ol.partial_association(dict(zip(names, fits, strict=True)), measure)
    can_draw = weight in (1, 2)
    for plot, works in [
        (lambda: ol.plots.partial_regression(result, *names, rng=0), can_draw),
        (lambda: ol.plots.partial_regression_matrix(result, rng=0)[0, 0], can_draw),
        (lambda: ol.plots.pp_surface(result, *names), True),
        (lambda: ol.plots.partial_heatmap(result), True),
        (lambda: ol.plots.significance_grid(result, list(names)), measure != "sigma"),
    ]:
        if works:
            ax = plot()
            assert ax.has_data()
            assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines)
        else:
            with pytest.raises(ValueError, match="whole-number weights|monte_carlo"):
                plot()


def test_bad_requests_are_named(result):
    for call, message in [
        (lambda: ol.plots.partial_regression(result, "nobody", NAMES[0]), "no variable 'nobody'"),
        (lambda: ol.plots.partial_heatmap(result.estimate), "ol.partial_association"),
        (lambda: ol.plots.partial_regression_matrix(result, NAMES[:1]), "2 to 10"),
        (lambda: ol.plots.pp_surface(result, *NAMES[:2], "3d", plt.gca()), "projection"),
        (lambda: ol.plots.significance_grid(result, alpha=5), "alpha"),
        (lambda: ol.plots.significance_grid(result, alpha="5%"), "alpha"),
        (lambda: ol.plots.significance_grid(result, rows=[]), "empty"),
        (lambda: ol.plots.significance_grid(result, rows=7), "no variable 7"),
        (lambda: ol.plots.pp_surface(result, np.array(NAMES), NAMES[0]), "no variable"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
