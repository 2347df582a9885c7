"""Simulated data that several benchmarks share."""

import numpy as np
import pandas as pd

COVARIATES = ["a", "b", "c", "d", "e"]
FORMULA = "y ~ " + " + ".join(COVARIATES)


def simulate(n: int, levels: int = 5) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    x = rng.normal(size=(n, 5))
    latent = x @ [1, -0.5, 0.25, 0, 0.75] + rng.logistic(size=n)
    return pd.DataFrame(x, columns=COVARIATES).assign(y=pd.qcut(latent, levels, labels=False) + 1)
