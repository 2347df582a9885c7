import ast
import subprocess
import sys
from collections import namedtuple
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ordinal_lib as ol

PACKAGE = Path(ol.__file__).parent
# A module may import from its own layer and from those before it.
LAYERS = [
    "paths",
    "progress",
    "inputs",
    "results",
    "files",
    "tables",
    "regression.likelihood",
    "regression.fit",
    "regression",
    "regression.clustered",
    "conditional",
    "conditional.li_shepherd",
    "conditional.partial",
    "plots",
    "catalogue",
    "studies",
    "notebook_setup",
    "notebooks",
    "ledger",
    "course",
    "site",
    "cli",
]
ONLY_THE_BOOK_KNOWS = "paths"


def read_modules():
    """Each module's syntax tree by its dotted name; a folder is `name.__init__`."""
    return {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in PACKAGE.rglob("*.py")
        if not path.relative_to(PACKAGE).parts[0].startswith("_")
    }


def layer_of(module):
    return max((layer for layer in LAYERS if f"{module}.".startswith(f"{layer}.")), key=len)


def imports(module, modules):
    """Pairs of a module of ours and a name taken from it, in functions and type hints too."""
    package = f"ordinal_lib.{module}".rpartition(".")[0]
    for node in ast.walk(modules[module]):
        paths = []
        if isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            paths = [f"{origin}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            paths = [alias.name for alias in node.names]
        for path in (path.partition(".")[2] for path in paths if path.startswith("ordinal_lib.")):
            parent, _, name = path.rpartition(".")
            candidates = [path, f"{path}.__init__", parent, f"{parent}.__init__"]
            yield next(each for each in candidates if each in modules), name


def imports_against_the_order(modules):
    return [
        f"{module} imports {target}"
        for module in modules
        for target, _ in imports(module, modules)
        if LAYERS.index(layer_of(target)) > LAYERS.index(layer_of(module))
        or target == ONLY_THE_BOOK_KNOWS
        and LAYERS.index(layer_of(module)) <= LAYERS.index("plots")
    ]


def import_circles(modules):
    graph = {module: {target for target, _ in imports(module, modules)} for module in modules}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def names_defined(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "id", None) or getattr(node, "attr", "")


def private_names_of_other_layers(modules):
    """A private attribute must be defined in the folder that uses it, or be the object's own."""
    defined = {}
    for module, tree in modules.items():
        defined.setdefault(module.partition(".")[0], set()).update(names_defined(tree))
    faults = []
    for module, tree in modules.items():
        faults += [f"{module}: {name}" for _, name in imports(module, modules) if is_private(name)]
        faults += [
            f"{module}: {ast.unparse(node)}"
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and is_private(node.attr)
            and not hasattr(namedtuple("Any", ""), node.attr)
            and ast.unparse(node.value) not in ("self", "super()", "sys", "os")
            and node.attr not in defined[module.partition(".")[0]]
        ]
    return faults


PLANTED = [
    (imports_against_the_order, {"tables.a": "from ..plots import b", "plots.b": ""}),
    (imports_against_the_order, {"tables.a": "from ..paths import b", "paths": ""}),
    (import_circles, {"tables.a": "from .b import x", "tables.b": "def f():\n from . import a"}),
    (private_names_of_other_layers, {"plots.a": "fit._core", "regression.b": "self._core = 1"}),
    (private_names_of_other_layers, {"plots.a": "from ..tables.b import _x", "tables.b": ""}),
]


@pytest.mark.parametrize(("rule", "sources"), PLANTED)
def test_rule_catches_a_planted_fault(rule, sources):
    assert rule({name: ast.parse(source) for name, source in sources.items()})


@pytest.mark.parametrize("rule", dict.fromkeys(rule for rule, _ in PLANTED))
def test_the_library_keeps_the_rule(rule):
    assert rule(read_modules()) == []


def test_importing_the_library_and_the_command_stays_light():
    code = "import sys, ordinal_lib.cli.main as c; c.make_parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ordinal_lib" in loaded
    assert not {"matplotlib", "statsmodels", "nbformat", "nbgrader", "distributed"} & set(loaded)
