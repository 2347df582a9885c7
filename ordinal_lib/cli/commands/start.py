"""Copy the book, keeping any work already there, and open it in JupyterLab."""

import argparse
import os
import sys
from contextlib import chdir
from pathlib import Path

from ...course.copying import copy_book
from ...course.student_copy import CONTENTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path("ordinal-book"), help="default: ordinal-book"
    )


def run(arguments: argparse.Namespace) -> int:
    print(copy_book(arguments.folder), flush=True)
    from jupyterlab.labapp import main as jupyter_lab

    # Kernels must start this Python, which has the library, and not the first one on the path.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with chdir(arguments.folder):
        jupyter_lab([f"--LabApp.default_url=/lab/tree/{CONTENTS}"])
    return 0
