"""What ten times the rows cost, in time and in memory. Linear growth gives about 10."""

from measure import Row, peak_bytes, seconds, store  # isort: skip

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ordinal_lib as ol

SIZES = (50_000, 500_000)


def tasks(n: int, folder: Path) -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(n)
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["a", "b"])
    for name in "xy":
        data[name] = pd.qcut(data.a + data.b + rng.logistic(size=n), 5, labels=False)
    fit_x, fit_y = (ol.cumulative(f"{name} ~ a + b", data) for name in "xy")
    data.to_csv(folder / f"{n}.csv", index=False)
    families = [ol.cumulative, ol.adjacent, ol.continuation, ol.stereotype, ol.multinomial]
    return {
        **{family.__name__: partial(family, "y ~ a + b", data) for family in families},
        "proportional_odds_test": partial(ol.proportional_odds_test, fit_y),
        "predict_interval": fit_y.predict_interval,
        "marginal_effects": fit_y.marginal_effects,
        "cobot": partial(ol.cobot, fit_x, fit_y),
        "read": partial(ol.read, folder / f"{n}.csv", {"y": [0, 1, 2, 3, 4]}),
    }


def row(name: str, small: Callable[[], object], large: Callable[[], object]) -> Row:
    short, long = seconds(small, 3), seconds(large, 2)
    return Row(
        f"{name}: time for {SIZES[1]:,} rows over that for {SIZES[0]:,}",
        long / short,
        note=f"{long:.2f} s against {short:.3f} s; "
        f"{peak_bytes(large) / peak_bytes(small):.1f} times the memory",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        few, many = (tasks(n, Path(folder)) for n in SIZES)
        store("scaling", [row(name, few[name], many[name]) for name in few])
