"""The logit link's closed forms keep their relative accuracy far into the tails."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

from ordinal_lib.regression.likelihood.links import Logit


def test_density():
    t = np.array([-np.inf, -700, -40, -1, 0, 2, 40, 700, np.inf])
    assert Logit().pdf(t) == pytest.approx(stats.logistic.pdf(t), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "limits", [(-1, 2), (0, 1e-9), (200, 201), (-300, -200), (-60, 60), (-np.inf, 50), (50, np.inf)]
)
def test_interval_slopes(limits):
    with localcontext(prec=200):
        low, high = (1 / (1 + (-Decimal(limit)).exp()) for limit in limits)
        expected = [float(f / (high - low)) for f in (-low * (1 - low), high * (1 - high))]
    slopes = Logit().interval_slopes(*np.array(limits, dtype=float)[:, None])
    assert np.ravel(slopes) == pytest.approx(expected, rel=1e-12, abs=0)
