"""The two Gumbel links against clmm, which in ordinal 2022.11-16 names them unlike clm."""

import pytest

import ordinal_lib as ol


# clmm(rating ~ temp + contact + (1 | judge), data = wine, nAGQ = 10, link = ...)
@pytest.mark.parametrize(
    ("link", "llf", "slopes"),
    [
        ("cloglog", -81.5234, [2.0468, 1.2256]),  # link = "loglog"
        ("loglog", -82.7258, [1.9744, 1.1282]),  # link = "cloglog"
    ],
)
def test_each_gumbel_link_agrees_with_clmm_under_the_others_name(oracle, link, llf, slopes):
    wine = oracle("wine.csv")
    fit = ol.random_intercept("rating ~ temp + contact", wine, groups="judge", link=link)
    assert fit.llf == pytest.approx(llf, abs=2e-4)
    assert list(fit.coef) == pytest.approx(slopes, abs=5e-4)
