"""Random effects against clmm, from R's ordinal package: python benchmarks/mixed.py

Needs Rscript with that package. Both times are CPU times that include the standard errors and
leave out start-up. With a random slope clmm offers only the Laplace approximation, which is one
node; we go on adding nodes until the estimates settle.
"""

from measure import Row, seconds, store  # isort: skip

import subprocess
from functools import partial

import numpy as np
import pandas as pd

import ordinal_lib as ol

CLMM = """
data <- transform(read.csv(file("stdin")), y = ordered(y), id = factor(id))
invisible(loadNamespace("ordinal"))
time <- system.time(fit <- ordinal::clmm(y ~ x + z + ({random} | id), data = data, nAGQ = {nodes}))
cat(time[["user.self"]] + time[["sys.self"]], fit$beta)
"""


def panel(n_groups: int, size: int, slope_sd: float) -> pd.DataFrame:
    """Synthetic groups with two covariates and four levels."""
    rng = np.random.default_rng(1)
    ids = np.arange(size * n_groups) // size
    x, z = rng.normal(size=(2, ids.size))
    u, v = rng.normal(size=(2, n_groups))[:, ids]
    latent = 1.5 * u + (1 + slope_sd * (0.6 * u + 0.8 * v)) * x - z / 2
    y = np.digitize(latent + rng.logistic(size=ids.size), [-1.5, 0, 1.5])
    return pd.DataFrame({"id": ids, "x": x, "z": z, "y": y})


def against_clmm(case: str, data: pd.DataFrame, random: str, nodes: int) -> Row:
    script = CLMM.format(random=random, nodes=nodes)
    output = subprocess.check_output(["Rscript", "-e", script], input=data.to_csv(), text=True)
    theirs, *slopes = map(float, output.split())
    fit = partial(ol.mixed, "y ~ x + z", data, "id", f"~ {random}")
    assert fit().converged and np.allclose(fit().coef, slopes, atol=0.03)
    ours = seconds(fit)
    note = f"{ours:.3f} s and {theirs:.1f} s"
    return Row(f"{case}: times as fast as R's clmm", theirs / ours, at_least=10, note=note)


def main() -> None:
    rows = [
        against_clmm("Random intercept, 500 groups of six", panel(500, 6, 0), "1", 10),
        against_clmm("Random intercept and slope, 100 groups of ten", panel(100, 10, 0.8), "x", 1),
        against_clmm("Random intercept and slope, 500 groups of six", panel(500, 6, 0.8), "x", 1),
    ]
    store("mixed", rows)


if __name__ == "__main__":
    main()
