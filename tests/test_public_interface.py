"""What users' programs rely on. Run this file as a script to print today's list."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import ordinal_lib as ol
from ordinal_lib.cli.main import make_parser

LISTED = Path(__file__).with_name("public_interface.txt")
PUBLIC = {name: getattr(ol, name) for name in ol.__all__} | {
    f"plots.{name}": getattr(ol.plots, name) for name in ol.plots.__all__
}
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]


def call_lines(name, function):
    """A line for each argument, so that adding an argument changes no line that was there."""
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters, start=1):
        place = "*" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({place}: {parameter.name}{default})"


def class_lines(name, cls):
    yield from call_lines(name, cls) if cls is ol.Study else [name]  # the others are only returned
    ours = [base for base in cls.__mro__ if base.__module__.startswith("ordinal_lib")]
    members = {member for base in ours for member in [*vars(base), *inspect.get_annotations(base)]}
    if not dataclasses.is_dataclass(cls):
        source = "".join(map(inspect.getsource, ours))
        members |= set(re.findall(r"\bself\.(\w+)", source))
    for member in sorted(member for member in members if not member.startswith("_")):
        method = getattr(cls, member, None)
        path = f"{name}.{member}"
        yield from call_lines(path, method) if inspect.isfunction(method) else [path]


def interface():
    for name, item in PUBLIC.items():
        yield from (class_lines if inspect.isclass(item) else call_lines)(f"ol.{name}", item)
    for command, parser in make_parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                if flag not in ("-h", "--help"):
                    yield f"ordinal {command} {flag}"


def test_nothing_listed_has_gone_or_changed():
    assert set(LISTED.read_text(encoding="utf-8").splitlines()) - set(interface()) == set()


def test_everything_public_is_listed():
    assert set(interface()) - set(LISTED.read_text(encoding="utf-8").splitlines()) == set()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_has_a_docstring_with_an_example(name):
    assert ">>> " in inspect.getdoc(PUBLIC[name])


def test_the_example_in_the_readme_runs(capsys):
    readme = (LISTED.parents[1] / "README.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", readme, re.S)[1], {})
    assert "life_events" in capsys.readouterr().out


if __name__ == "__main__":
    print(*interface(), sep="\n")
