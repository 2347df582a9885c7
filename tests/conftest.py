import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ordinal_lib.ledger.entries import consecutive, r_entries


@pytest.fixture(scope="session")
def oracle():
    """Load a file of R's inputs or results from tests/oracles."""

    def load(name):
        path = Path(__file__).parent / "oracles" / name
        return pd.read_csv(path) if path.suffix == ".csv" else json.loads(path.read_text())

    return load


@pytest.fixture(scope="session")
def agrees_with_r():
    """Assert that values equal consecutive rows of data/ledger/r_reference.csv."""
    entries = r_entries()

    def compare(first_id, values, tol=1e-6):
        values = np.ravel(values)
        for entry, value in zip(consecutive(entries, first_id, len(values)), values, strict=True):
            expected = float(entry.published)
            # Absolute near zero, but a tiny value must still be right to 1%.
            floor = min(tol, abs(expected) / 100 or tol)
            assert value == pytest.approx(expected, rel=tol, abs=floor), (
                f"{entry.id}: {entry.quantity}"
            )
            if log := os.environ.get("ORDINAL_R_ROWS_LOG"):
                with open(log, "a") as file:
                    print(entry.id, file=file)

    return compare
