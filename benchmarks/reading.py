"""Reading a long CSV file, with all its checks, against pandas."""

from measure import Row, seconds, store  # isort: skip

import csv
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ordinal_lib as ol

LEVELS = ["none", "slight", "moderate", "severe", "extreme"]
N = 200_000


def against_pandas(kind: str, data: pd.DataFrame, quoting: int = csv.QUOTE_MINIMAL) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        data.to_csv(path, index=False, quoting=quoting)
        ours = seconds(lambda: ol.read(path, {"y": LEVELS}), repeats=7)
        theirs = seconds(lambda: pd.read_csv(path), repeats=7)
    case = f"ol.read / pd.read_csv, 200,000 rows, five levels and five covariates: {kind}"
    return Row(case, ours / theirs, at_most=5, note=f"{ours:.2f} s against {theirs:.3f} s")


def files() -> list[Row]:
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(size=(N, 5)), columns=list("abcde"))
    numbers["y"] = rng.choice(LEVELS, N)
    mixed = numbers.round(2).assign(
        a=rng.integers(18, 90, N),
        b=rng.choice(["female", "male"], N),
        c=rng.choice(["north", "south", "east", "west"], N),
        d=numbers["d"].round(2).mask(rng.random(N) < 0.05),
    )
    return [
        against_pandas("numbers in full", numbers),
        against_pandas("three decimals", numbers.round(3)),
        against_pandas("numbers, quoted text and gaps", mixed, csv.QUOTE_NONNUMERIC),
    ]


if __name__ == "__main__":
    store("reading", files())
