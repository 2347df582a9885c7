"""Settings shared by the tests and the doctests."""

import os
from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import ordinal_lib as ol
from ordinal_lib.paths import AS_STORED

plt.switch_backend("agg")
os.environ.update(AS_STORED)  # nbval compares with the stored notebooks


@pytest.fixture(autouse=True)
def _doctest_names_and_closed_figures(doctest_namespace: dict[str, object]) -> Iterator[None]:
    doctest_namespace.update(np=np, ol=ol, pd=pd)
    yield
    plt.close("all")
