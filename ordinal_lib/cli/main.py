"""The `ordinal` command."""

import argparse
import io
import pkgutil
import sys
from importlib import import_module

from . import commands
from .stopping import exit_status

_NOTEBOOK_TOOLS = {"ipykernel", "jupyter_client", "nbclient", "nbformat"}
# For each extra, the commands that need it and the modules by whose absence that shows.
_EXTRAS = {
    "book": ({"build", "verify"}, _NOTEBOOK_TOOLS | {"bs4", "docutils", "jupyter_book", "sphinx"}),
    "teach": ({"assign", "grade"}, _NOTEBOOK_TOOLS | {"IPython", "nbgrader", "psutil", "yaml"}),
    "student": ({"start"}, {"jupyterlab"}),
    "cluster": ({"simulate"}, {"cloudpickle", "distributed"}),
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
        module = (error.name or "").partition(".")[0]
        for extra, (users, modules) in _EXTRAS.items():
            if arguments.command in users and module in modules:
                message = f'it needs {module}. In the book\'s folder, run: pip install ".[{extra}]"'
                break
        else:
            raise
    except (ValueError, OSError) as error:
        message = str(error)
    print(f"ordinal {arguments.command}: {message}", file=sys.stderr)
    return 2
