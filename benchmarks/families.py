"""The other families, profile intervals and prediction: python benchmarks/families.py

Five levels and five covariates. Needs Rscript with the packages ordinal and VGAM.
"""

from measure import Row, seconds, store  # isort: skip

import subprocess
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from samples import FORMULA, simulate

import ordinal_lib as ol

EVERY_COVARIATE = FORMULA.removeprefix("y ")
FITS = {
    "Adjacent categories": (ol.adjacent, 4, f"VGAM::vglm({FORMULA}, VGAM::acat(parallel=TRUE), d)"),
    "Continuation ratios": (
        ol.continuation,
        4,
        f"VGAM::vglm({FORMULA}, VGAM::sratio(parallel=TRUE), d)",
    ),
    "One covariate in the scale": (
        partial(ol.cumulative, scale="~ a"),
        4,
        f"ordinal::clm({FORMULA}, ~a, data=d)",
    ),
    "Five covariates in the scale": (
        partial(ol.cumulative, scale=EVERY_COVARIATE),
        4,
        f"ordinal::clm({FORMULA}, {EVERY_COVARIATE}, data=d)",
    ),
    "Stereotype": (ol.stereotype, 30, f"VGAM::rrvglm({FORMULA}, VGAM::multinomial(refLevel=1), d)"),
}


def in_r(data: pd.DataFrame, work: str, before: str = "0", repeats: int = 1) -> list[float]:
    """R's least CPU time for `work`, then the numbers that it returns."""
    script = (
        "d <- transform(read.csv(file('stdin')), y = ordered(y)); "
        f"suppressMessages({{library(ordinal); library(VGAM)}}); {before} -> fit; "
        f"times <- replicate({repeats}, sum(system.time(out <<- {work})[1:2])); "
        "cat(format(c(min(times), out), digits = 12))"
    )
    output = subprocess.check_output(["Rscript", "-e", script], input=data.to_csv(), text=True)
    return [float(number) for number in output.split()]


def fit_time(function: Callable[..., ol.OrdinalFit], data: pd.DataFrame) -> float:
    return seconds(lambda: function(FORMULA, data).bse, 15)


def main() -> None:
    rows, data = [], simulate(50_000)
    for name, (function, target, call) in FITS.items():
        cumulative, ours = fit_time(ol.cumulative, data), fit_time(function, data)
        theirs, llf = in_r(data, f"logLik({call})")
        assert np.isclose(function(FORMULA, data).llf, llf, atol=0.1, rtol=0)
        peer = call.partition("(")[0]
        note = f"{ours * 1e3:.0f} ms; R's {peer} takes {theirs / ours:.0f} times as long"
        case = f"{name}, n = 50,000: cost in cumulative fits"
        rows.append(Row(case, ours / cumulative, at_most=target, note=note))

    small = simulate(500)
    fit = ol.cumulative(FORMULA, small)
    theirs, *limits = in_r(small, "confint(fit)", f"clm({FORMULA}, data=d)", repeats=5)
    assert np.allclose(fit.conf_int(method="profile").T.stack(), limits, atol=1e-3)
    ours = seconds(partial(fit.conf_int, method="profile"), 20)
    case = "Profile intervals, n = 500: times as fast as R's clm"
    rows.append(
        Row(case, theirs / ours, 5, note=f"{ours * 1e3:.1f} ms against {theirs * 1e3:.0f} ms")
    )

    for n in (10_000, 100_000):
        few, many = (seconds(partial(fit.predict_interval, simulate(k)), 7) for k in (n, 10 * n))
        case = f"predict_interval, {10 * n:,} rows: cost in calls with {n:,}"
        rows.append(
            Row(
                case,
                many / few,
                at_most=11,
                note=f"{many * 1e3:,.0f} ms against {few * 1e3:.0f} ms",
            )
        )
    store("families", rows)


if __name__ == "__main__":
    main()
