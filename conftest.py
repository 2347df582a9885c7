"""Settings shared by the tests and the doctests."""

import os
from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol

plt.switch_backend("agg")
os.environ["ORDINAL_SLIDERS"] = "still"  # as in the stored notebooks, which nbval compares


@pytest.fixture(autouse=True)
def _doctest_names_and_closed_figures(doctest_namespace: dict[str, object]) -> Iterator[None]:
    doctest_namespace.update(np=np, ol=ol, pd=pd)
    yield
    plt.close("all")
