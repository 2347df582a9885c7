import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

VISITS = pd.DataFrame({"x": np.arange(60) % 6, "y": np.arange(60) * 7 % 11 % 3})


@pytest.mark.parametrize("term", ["np.sqrt(x)", "np.cbrt(x - 2)", "I(x ** 0.75)"])
def test_a_vertical_tangent_at_a_subject_leaves_no_average_slope(term):
    fit = ol.cumulative(f"y ~ {term}", VISITS)
    with pytest.warns(ol.OrdinalWarning, match="infinitely steep"):
        assert fit.marginal_effects()["estimate"].isna().all()


@pytest.mark.parametrize(
    "term", ["np.sqrt(x + 1)", "np.abs(x - 2)", "I(x ** 2)", "np.log(x + 1e-3)"]
)
def test_a_finite_slope_is_averaged(term):
    assert np.isfinite(ol.cumulative(f"y ~ {term}", VISITS).marginal_effects()).all(axis=None)
