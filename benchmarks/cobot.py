"""The cost of Li and Shepherd's tests, relative to fitting models."""

from measure import Row, seconds, store  # isort: skip

import numpy as np
import pandas as pd
from statsmodels.miscmodels.ordinal_model import OrderedModel

import ordinal_lib as ol
from ordinal_lib.studies.li_shepherd import EFFECTS, draw


def simulated(n: int) -> pd.DataFrame:
    x, y, z = draw(np.random.default_rng(0), n, EFFECTS["null"])
    return pd.DataFrame({"x": x, "y": y, "z": z})


def fit_both(data: pd.DataFrame) -> list[ol.OrdinalFit]:
    return [ol.cumulative(f"{name} ~ z", data) for name in "xy"]


def bootstrap_row() -> Row:
    data = simulated(500)
    fits = fit_both(data)
    replicate = seconds(lambda: ol.cobot(*fits, "bootstrap", n_resamples=1000, rng=0), 7) / 1000
    theirs = {
        (name, method): seconds(
            lambda name=name, method=method: OrderedModel(
                data[name], data[["z"]], distr="logit"
            ).fit(method=method, disp=False),
            7,
        )
        for name in "xy"
        for method in ("bfgs", "lbfgs", "newton")
    }
    (_, method), one_fit = min(theirs.items(), key=lambda item: item[1])
    return Row(
        "Bootstrap replicates of cobot (two refits, three statistics; n = 500, one covariate) "
        "in the time of one statsmodels fit",
        one_fit / replicate,
        at_least=150,
        note=f"{replicate * 1e6:.0f} µs a replicate; OrderedModel's fastest fit of either "
        f"response takes {one_fit * 1e3:.0f} ms ({method})",
    )


def asymptotic_row() -> Row:
    data = simulated(100_000)
    fits = fit_both(data)
    test, fitting = seconds(lambda: ol.cobot(*fits), 9), seconds(lambda: fit_both(data), 9)
    return Row(
        "Time of the asymptotic cobot test over that of its two fits (n = 100,000)",
        test / fitting,
        at_most=1,
        note=f"{test * 1e3:.0f} ms against {fitting * 1e3:.0f} ms",
    )


def study_row() -> Row:
    sample = seconds(lambda: ol.simulate("li_shepherd", blocks=4, workers=1), 1)
    design = ol.load_simulation("li_shepherd").design
    return Row(
        "Minutes on one core for Li and Shepherd's whole study",
        sample * design["replicates"] / (4 * design["block_size"]) / 60,
        note="timed on the first four blocks of each cell, and scaled",
    )


if __name__ == "__main__":
    store("cobot", [bootstrap_row(), asymptotic_row(), study_row()])
