from functools import partial

import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

FAMILIES = {
    "logit": ol.cumulative,
    **{k: partial(ol.cumulative, link=k) for k in ("probit", "cloglog", "loglog", "cauchit")},
    "adjacent": ol.adjacent,
    "continuation": ol.continuation,
    "stereotype": ol.stereotype,
    "multinomial": ol.multinomial,
}
VARIANTS = {
    **FAMILIES,
    "nominal": partial(ol.cumulative, nominal="~ z"),
    "linear slopes": partial(ol.cumulative, nominal="~ z", nominal_slopes="linear"),
    "scale": partial(ol.cumulative, link="probit", scale="~ x"),
    "nominal and scale": partial(ol.cumulative, nominal="~ z", scale="~ x"),
    "equidistant": partial(ol.cumulative, thresholds="equidistant"),
    "adjacent nominal": partial(ol.adjacent, nominal="~ z"),
    "continuation nominal": partial(ol.continuation, link="loglog", nominal="~ z"),
    "ordered scores": partial(ol.stereotype, scores="ordered"),
    "fixed scores": partial(ol.stereotype, scores=[0, 1, 3, 4]),
}


@pytest.fixture(params=FAMILIES)
def family(request):
    """Each fitting function, and each named link."""
    return FAMILIES[request.param]


@pytest.fixture(params=VARIANTS)
def variant(request):
    """Every kind of model, for the four levels and the covariates of `sample`."""
    return VARIANTS[request.param]


@pytest.fixture
def nine():
    return pd.DataFrame({"x": range(1, 10), "y": [1, 1, 2, 1, 2, 3, 2, 3, 3]})


@pytest.fixture
def sample():
    rng = np.random.default_rng(3)
    data = pd.DataFrame({"x": rng.normal(1, 1, 240), "z": rng.integers(0, 2, 240)})
    data["y"] = np.digitize(data.x + 0.7 * data.z + rng.logistic(size=240), [0, 1.3, 2.6])
    data["w"] = rng.integers(0, 4, 240)
    return data


@pytest.fixture
def rows(oracle):
    """Simulated data, with a factor, an offset and a survey design made from the row number."""
    i = np.arange(150)
    design = {"w": 100 + 37 * (i % 7), "s": i % 3, "u": i // 15}
    others = {"k": np.array([*"abc"])[i // 2 % 3], "o": i % 5 / 4}
    return oracle("sim_logit_n150.csv").assign(**design, **others)
