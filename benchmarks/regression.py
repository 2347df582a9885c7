"""The cumulative logit against statsmodels and edi-kernels: python benchmarks/regression.py

Five levels and five covariates. Our times include the formula and the standard errors. The others
are given arrays, which favours them. Takes about two minutes, nearly all of it in statsmodels.
"""

from measure import Row, peak_bytes, seconds, store  # isort: skip

import warnings
from functools import partial

import numpy as np
import pandas as pd
from edi_kernels import fast_ordinal_regression
from samples import COVARIATES, FORMULA, simulate
from statsmodels.miscmodels.ordinal_model import OrderedModel

import ordinal_lib as ol

METHODS = ["lbfgs", "bfgs", "newton", "cg", "ncg", "powell", "nm"]


def ours(data: pd.DataFrame) -> pd.Series:
    fit = ol.cumulative(FORMULA, data)
    assert fit.converged
    return fit.bse


def statsmodels_times(data: pd.DataFrame, methods: list[str], repeats: int) -> dict[str, float]:
    """The time of each method that reports convergence and gets our slopes to three decimals."""
    x, y = data[COVARIATES].to_numpy(), data.y.to_numpy()
    slopes, times, fits = ol.cumulative(FORMULA, data).coef, {}, []

    def fit(method: str) -> None:
        with warnings.catch_warnings(action="ignore"):
            fits.append(OrderedModel(y, x, distr="logit").fit(method=method, maxiter=5000, disp=0))
        assert np.isfinite(fits[-1].bse).all()

    for method in methods:
        time = seconds(partial(fit, method), repeats)
        if fits[-1].mle_retvals["converged"] and np.allclose(
            fits[-1].params[:5], slopes, atol=5e-4
        ):
            times[method] = time
        fits.clear()
    return times


def edi_time(data: pd.DataFrame) -> tuple[float, str]:
    """The time of the faster algorithm of edi-kernels, with its name."""
    x, y = np.asfortranarray(data[COVARIATES]), data.y.to_numpy(dtype=float)
    slopes, times = ol.cumulative(FORMULA, data).coef, []
    for algorithm in ("lbfgs", "newton_raphson"):
        fit = partial(fast_ordinal_regression, x, y, optimization_alg=algorithm)
        if np.allclose(np.abs(fit()["b"]), slopes.abs(), atol=5e-4):
            times.append((seconds(fit), algorithm))
    return min(times)


def main() -> None:
    rows, own = [], {}
    times = statsmodels_times(simulate(500), METHODS, repeats=2)
    methods = sorted(times, key=times.__getitem__)[:2]  # only the best two are timed with care
    for n, target, repeats in ((500, 15, 40), (100_000, 40, 2), (1_000_000, 40, 1)):
        data, case = simulate(n), f"Cumulative logit, n = {n:,}: times as fast as"
        own[n] = seconds(partial(ours, data), 5 * repeats)
        times = statsmodels_times(data, methods, repeats)
        methods = sorted(times, key=times.__getitem__)[: 2 if n == 500 else 1]
        note = f"{own[n] * 1e3:.1f} ms against {times[methods[0]] * 1e3:,.0f} ms ({methods[0]})"
        rows.append(Row(f"{case} statsmodels", times[methods[0]] / own[n], target, note=note))
        if n > 500:
            time, algorithm = edi_time(data)
            note = f"{own[n] * 1e3:.1f} ms against {time * 1e3:,.0f} ms ({algorithm})"
            rows.append(Row(f"{case} edi-kernels (C++)", time / own[n], 1, note=note))

    peak = peak_bytes(partial(ours, data))
    case = "Cumulative logit, n = 1,000,000: peak extra memory, in design matrices"
    rows.append(Row(case, peak / (8 * 5 * len(data)), at_most=6, note=f"{peak / 1e6:.0f} MB"))

    time = seconds(partial(ours, simulate(5000, levels=1000)), 5)
    case = "Cumulative logit, n = 5,000 with 1,000 levels: cost in fits of n = 100,000 with five"
    rows.append(Row(case, time / own[100_000], at_most=10, note=f"{time * 1e3:.0f} ms"))
    store("regression", rows)


if __name__ == "__main__":
    main()
