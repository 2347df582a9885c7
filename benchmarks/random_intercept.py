"""Does the random-intercept model take time and memory in proportion to the groups?"""

from measure import Row, peak_bytes, seconds, store  # isort: skip

from functools import partial

import numpy as np
import pandas as pd

import ordinal_lib as ol


def panel(n_groups: int) -> pd.DataFrame:
    """Synthetic groups of four rows, with two covariates and four levels."""
    rng = np.random.default_rng(1)
    ids = np.arange(4 * n_groups) // 4
    x, z = rng.normal(size=(2, ids.size))
    latent = x - z / 2 + rng.normal(0, 1.5, n_groups)[ids] + rng.logistic(size=ids.size)
    return pd.DataFrame({"id": ids, "x": x, "z": z, "y": np.digitize(latent, [-1.5, 0, 1.5])})


def main() -> None:
    small, large = (
        partial(ol.random_intercept, "y ~ x + z", panel(n), "id") for n in (1000, 10_000)
    )
    assert small().converged and large().converged
    short, long = seconds(small), seconds(large)
    case = "Random intercept, 10,000 groups of four against 1,000: ratio of"
    memory = peak_bytes(large) / peak_bytes(small)
    rows = [
        Row(f"{case} time", long / short, at_most=12, note=f"{long:.2f} s and {short:.2f} s"),
        Row(f"{case} peak memory", memory, at_most=12),
    ]
    store("random_intercept", rows)


if __name__ == "__main__":
    main()
