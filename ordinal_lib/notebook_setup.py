"""What every notebook runs with: its kernel, its threads and its display settings."""

import os
import warnings
from typing import Any

import pandas as pd

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
# From the Okabe-Ito palette, which readers with colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]


def setup_notebook() -> None:
    """Give this notebook the book's look, and make its output repeatable.

    Sets the size and colours of figures, shows tables whole, prints each warning as
    one line without a file path, and turns progress bars off. No result changes.

    Examples
    --------
    >>> ol.setup_notebook()  # doctest: +SKIP
    """
    import matplotlib.pyplot as plt

    # Loading a notebook's backend resets the figure size, so it must come first.
    plt.close(plt.figure())
    plt.rcParams.update(
        {
            "figure.figsize": (6.5, 3.5),
            "figure.dpi": 110,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "axes.prop_cycle": plt.cycler(color=_COLOURS),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": "medium",
            "legend.frameon": False,
            "legend.fontsize": "small",
            "font.size": 10,
        }
    )
    pd.set_option("display.max_rows", 120)
    pd.set_option("display.max_columns", 60)
    pd.set_option("display.max_colwidth", None)
    pd.set_option("display.width", 120)
    warnings.showwarning = _print_warning
    os.environ["ORDINAL_PROGRESS"] = "0"


def _print_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"{category.__name__}: {message}")
