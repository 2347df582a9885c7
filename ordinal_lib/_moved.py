"""Released module paths that have moved. Imports and pickles that name them still work."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# An old path, and the modules that now hold its names.
MOVED = {
    "companion": "",
    "companion.catalogue": "catalogue",
    "companion.checking": "ledger.checking",
    "companion.cli": "cli.main",
    "companion.commands": "cli.commands",
    "companion.commands.assign": "cli.commands.assign",
    "companion.commands.build": "cli.commands.build",
    "companion.commands.copy": "cli.commands.copy",
    "companion.commands.grade": "cli.commands.grade",
    "companion.commands.simulate": "cli.commands.simulate",
    "companion.commands.verify": "cli.commands.verify",
    "companion.ledger": "ledger.entries",
    "companion.notebook_setup": "notebook_setup",
    "companion.notebooks": "notebooks",
    "companion.paths": "paths",
    "companion.refresh": "cli.refresh",
    "companion.simulations": "studies.stored",
    "companion.site": "site",
    "companion.site.html": "site.html",
    "companion.site.ledger_pages": "site.ledger_pages",
    "companion.site.lookup_pages": "site.lookup_pages",
    "companion.teaching": "course",
    "companion.teaching.draws": "course.draws",
    "companion.teaching.folders": "course.folders",
    "companion.teaching.handout": "course.handout",
    "companion.teaching.marking": "course.marking",
    "companion.teaching.problem_sets": "course.problem_sets",
    "companion.teaching.reports": "course.reports",
    "companion.teaching.student_copy": "course.student_copy",
    "companion.teaching.submissions": "course.submissions",
    "companion.teaching.writing": "course.writing",
    "companion.verdicts": "ledger.verdicts",
    "companion.verification": "ledger.verification",
    "conditional.cobot_bootstrap": "conditional.li_shepherd.bootstrap",
    "conditional.cobot_statistics": "conditional.li_shepherd.statistics",
    "conditional.copula": "conditional.partial.copula",
    "conditional.measures": "conditional.partial.measures",
    "conditional.moments": "conditional.partial.moments",
    "conditional.partial_latent": "conditional.partial.polychoric",
    "conditional.partial_resampling": "conditional.partial.resampling",
    "conditional.partial_result": "conditional.partial.result",
    "inputs.cells": "files.cells",
    "inputs.files": "files.reading",
    "inputs.labelled": "files.labelled",
    "inputs.sheets": "files.text files.workbooks files.layout",
    "regression.adequacy": "regression.fit.proportional_odds regression.fit.goodness_of_fit",
    "regression.describe": "regression.fit.summary",
    "regression.diagnosis": "regression.fit.diagnosis",
    "regression.estimation": "regression.likelihood.maximum",
    "regression.families": "regression.likelihood.families",
    "regression.fitted": "regression.fit.ordinal_fit",
    "regression.fitting": "regression.models",
    "regression.likelihood_fit": "regression.fit.inference",
    "regression.links": "regression.likelihood.links",
    "regression.model": "regression.likelihood.log_likelihood",
    "regression.parallel": "regression.likelihood.common_slopes",
    "regression.parameters": "regression.likelihood.parameters",
    "regression.prediction": "regression.fit.prediction",
    "regression.profile": "regression.fit.profile",
    "regression.quadrature": "regression.clustered.quadrature",
    "regression.residuals": "regression.fit.residuals",
    "regression.score_search": "regression.likelihood.stereotype_search",
    "regression.solver": "regression.likelihood.solver",
    "tables.models.fitted": "tables.models.table_fit",
    "tables.models.ordered": "tables.models.association",
}
# An old module whose path is now a folder, and the module in it that holds its names.
NOW_FOLDERS = {
    "regression.clustered": "regression.clustered.intercept_model",
    "conditional.li_shepherd": "conditional.li_shepherd.conditional_test",
    "conditional.partial": "conditional.partial.association",
}


def _forward(module: ModuleType, old: str, targets: list[str]) -> None:
    def find(name: str) -> Any:
        if f"{old}.{name}" in MOVED:
            return import_module(f"{module.__name__}.{name}")
        for target in [] if name.startswith("__") else targets:
            home = import_module(f"{__package__}.{target}")
            if hasattr(home, name):
                return getattr(home, name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    module.__getattr__ = find  # type: ignore[method-assign]


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package == __package__ and old in MOVED:
            return ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        _forward(module, old, MOVED[old].split())


def keep_old_paths() -> None:
    """Call this last in the package's `__init__`, so that our own imports never rely on it."""
    sys.meta_path.append(_OldPaths())
    for old, target in NOW_FOLDERS.items():
        _forward(import_module(f"{__package__}.{old}"), old, [target])
