"""What the command says when an optional package is absent."""

import pytest

from ordinal_lib.cli.commands import assign, verify
from ordinal_lib.cli.main import main


def lacking(module):
    def run(arguments):
        raise ModuleNotFoundError(name=module)

    return run


@pytest.mark.parametrize(("command", "extra"), [(assign, "teach"), (verify, "book")])
def test_a_missing_package_is_met_with_the_commands_own_extra(command, extra, monkeypatch, capsys):
    monkeypatch.setattr(command, "run", lacking("nbformat.v4"))
    assert main([command.__name__.rpartition(".")[2]]) == 2
    assert f'pip install ".[{extra}]"' in capsys.readouterr().err


def test_a_package_that_no_extra_brings_is_not_explained_away(monkeypatch):
    monkeypatch.setattr(verify, "run", lacking("unheard_of"))
    with pytest.raises(ModuleNotFoundError):
        main(["verify"])
