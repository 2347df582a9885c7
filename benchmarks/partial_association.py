"""The noise-free estimates and analytic errors against the paper's draws and bootstrap."""

from measure import Row, peak_bytes, seconds, store  # isort: skip

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

import ordinal_lib as ol


def election() -> list[Row]:
    data = ol.load("election_1996")
    fits = [
        ol.cumulative(f"{name} ~ age + income + education", data, link="probit")
        for name in ["vote", "party", "self_lr", "clinton_lr", "dole_lr"]
    ]
    ours = seconds(lambda: ol.partial_association(fits))
    options = {"draws": 30, "method": "bootstrap", "n_resamples": 39, "rng": 0, "workers": 1}
    # The estimate itself costs as much as a resample, hence 40 and 2,001.
    slow = seconds(lambda: ol.partial_association(fits, **options), repeats=1) * 2001 / 40
    case = "Partial tau of five election variables: analytic errors / 2,000 resamples of 30 draws"
    note = f"{ours:.3f} s against {slow:.0f} s; the bootstrap was timed on 39 resamples and scaled"
    return [Row(case, ours / slow, at_most=0.01, note=note)]


def questionnaire() -> list[Row]:
    """Fifty synthetic five-level items, ten for each of five traits, from 5,000 respondents."""
    rng = np.random.default_rng(0)
    age, group = rng.integers(13, 80, 5000), rng.integers(4, size=5000)
    latent = rng.normal(size=(5, 5000)).repeat(10, axis=0) + rng.normal(size=(50, 5000))
    items = np.digitize(latent + 0.02 * (age - 45) + 0.1 * group, [-2, -0.7, 0.5, 1.8])
    fits = {
        k: ol.cumulative("y ~ age + C(g)", {"y": y, "age": age, "g": group}, link="probit")
        for k, y in enumerate(items)
    }
    ours = seconds(lambda: ol.partial_association(fits), repeats=2)
    pairs = list(combinations(ol.partial_association(fits).residuals(0).to_numpy().T.copy(), 2))
    slow = 30 * seconds(lambda: [stats.kendalltau(x, y) for x, y in pairs])
    case = "Partial tau of 1,225 pairs of items, with errors / 30 draws through scipy's kendalltau"
    note = f"{ours:.1f} s against {slow:.0f} s; scipy was timed on one draw and scaled"
    return [Row(case, ours / slow, at_most=0.5, note=note)]


def growth() -> list[Row]:
    analyses = []
    for n in (10_000, 100_000):
        z, shared, *own = np.random.default_rng(0).normal(size=(4, n))
        a, b = np.digitize(z + shared + own, [-2, -1, 0, 1])
        data = pd.DataFrame({"a": a, "b": b, "z": z})
        fits = [ol.cumulative(f"{name} ~ z", data) for name in "ab"]
        analyses.append(partial(ol.partial_association, fits))
    rows = []
    for measure in ("tau", "rho"):
        small, large = (partial(analysis, measure) for analysis in analyses)
        times, sizes = (
            [seconds(small, 9), seconds(large, 9)],
            [peak_bytes(small), peak_bytes(large)],
        )
        case = f"Partial {measure} with its error, n = 100,000 / n = 10,000"
        note = f"{times[1]:.3f} s against {times[0]:.4f} s"
        rows.append(Row(f"{case}: time", times[1] / times[0], at_most=15, note=note))
        note = f"{sizes[1] / 1e6:.0f} MB against {sizes[0] / 1e6:.1f} MB"
        rows.append(Row(f"{case}: memory", sizes[1] / sizes[0], at_most=15, note=note))
    return rows


if __name__ == "__main__":
    store("partial_association", [*election(), *questionnaire(), *growth()])
