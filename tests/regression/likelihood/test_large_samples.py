"""With many subjects the fits take short cuts, which must end where the plain route does."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import ordinal_lib as ol


def subjects(slopes, seed):
    """Rows that share 25 covariate patterns, so that the same data also make a small table."""
    rng = np.random.default_rng(seed)
    x = rng.integers(-2, 3, size=(21_000, 2))
    chances = special.softmax(x @ np.array(slopes), axis=1)
    y = (chances.cumsum(axis=1) < rng.random((len(x), 1))).sum(axis=1)
    return pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y})


SLOPES = {
    "ordered": [[0, 0.2, 0.5, 0.9], [0, -0.1, -0.25, -0.45]],
    "no effect": np.zeros((2, 4)),
    "two equal directions": [[0, 0.5, 0, 0.5], [0, 0, 0.5, 0.5]],
}
FITS = {
    "adjacent": (ol.adjacent, {}),
    "continuation": (ol.continuation, {}),
    "scale": (ol.cumulative, {"scale": "~ a"}),
    "stereotype": (ol.stereotype, {}),
    "ordered scores": (ol.stereotype, {"scores": "ordered"}),
}


@pytest.mark.filterwarnings("ignore::ordinal_lib.OrdinalWarning")
@pytest.mark.parametrize("effects", SLOPES)
@pytest.mark.parametrize("model", FITS)
def test_many_rows_and_their_table_give_one_fit(model, effects):
    function, options = FITS[model]
    rows = subjects(SLOPES[effects], seed=1)
    long = function("y ~ a + b", rows, **options)
    short = function("y ~ a + b", rows.value_counts().reset_index(), weights="count", **options)
    assert long.llf == pytest.approx(short.llf, abs=1e-6)
    assert long.params.to_numpy() == pytest.approx(short.params.to_numpy(), abs=1e-5)
