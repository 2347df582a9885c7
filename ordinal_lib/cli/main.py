"""The `ordinal` command."""

import argparse
import io
import pkgutil
import sys
from importlib import import_module

from . import commands
from .stopping import exit_status

_EXTRA_THAT_BRINGS = {
    "ipykernel": "book",
    "jupyter_book": "book",
    "jupyter_client": "book",
    "nbclient": "book",
    "nbformat": "book",
    "nbgrader": "teach",
    "IPython": "teach",
    "psutil": "teach",
    "yaml": "teach",
    "jupyterlab": "student",
    "cloudpickle": "cluster",
    "distributed": "cluster",
}


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ordinal", description="Verify, build and teach from Ordinal Data in Python."
    )
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(
            found.name, help=command.__doc__, description=command.__doc__
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    """Run a subcommand. The exit status is 1 for a failed check and 2 for a wrong request."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    arguments = make_parser().parse_args(argv)
    try:
        return arguments.run(arguments)
    except KeyboardInterrupt as stop:
        return exit_status(stop)
    except ModuleNotFoundError as error:
        extra = _EXTRA_THAT_BRINGS.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        message = f"it needs {error.name}. Install ordinal-lib again with its [{extra}] extra."
    except (ValueError, OSError) as error:
        message = str(error)
    print(f"ordinal {arguments.command}: {message}", file=sys.stderr)
    return 2
