"""Run chapters and store their outputs: what `make notebooks` calls."""

import os
import sys

from .. import notebooks
from ..paths import AS_STORED, chapters


def refresh(names: list[str]) -> int:
    """Store each chapter that ran cleanly, and leave the others as they were."""
    os.environ.update(AS_STORED)
    status = 0
    for name, notebook in notebooks.run_chapters(names).items():
        if errors := notebooks.errors(notebook):
            print(f"{name} was not stored:", *errors, sep="\n  ", file=sys.stderr)
            status = 1
        else:
            notebooks.write(notebook, chapters()[name])
    return status


if __name__ == "__main__":
    raise SystemExit(refresh(sys.argv[1:]))
