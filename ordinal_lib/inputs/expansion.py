"""What a formula will expand into, found before any column is made."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .checks import warn
from .design import MAX_COLUMNS, Array
from .response import listed
from .syntax import names_in

_MOST_PRODUCTS = 1_000_000  # that the parser may form for one power
_BASIS_SIZE = re.compile(r"\b(?:poly|bs|cr|cs|cc)\([^,]*,\s*(?:\w+\s*=\s*)?(\d+)\s*[,)]")


class Factor(NamedTuple):
    """One part of a term, evaluated: labels, or some columns of numbers."""

    labels: pd.Categorical | None
    width: int


def _too_large(what: str) -> ValueError:
    return ValueError(
        f"The formula makes {what}, and the limit is {MAX_COLUMNS} columns. Keep the interactions "
        "of low order, as in (a + b + c)**2, and do not make a factor of an identifier or of a "
        "measurement."
    )


def check_operators(tree: Any, text: str) -> None:
    """Refuse a parse tree with far too many terms, and warn of operators that do nothing."""
    too_many = _count_terms(tree, text) > 2 * MAX_COLUMNS
    if too_many or any(int(size) > MAX_COLUMNS for size in _BASIS_SIZE.findall(text)):
        raise _too_large("too many terms")


def _count_terms(node: Any, text: str) -> float:
    total = 0.0
    while hasattr(node, "operator") and node.operator.symbol in "+-":  # long sums nest leftwards
        node, right = node.args[0], node.args[1:]
        total += sum(_count_terms(each, text) for each in right)
    if not hasattr(node, "operator"):
        return total + 1
    symbol, sizes = node.operator.symbol, [_count_terms(each, text) for each in node.args]
    left, right = str(node.args[0]), str(node.args[-1])
    is_power = symbol in ("^", "**") and right.isdigit()
    if not hasattr(node.args[0], "operator") and (is_power or symbol in "*:" and left == right):
        term = left if re.fullmatch(r"\w+|[\w.]+\(.*\)", left) else f"`{left}`"
        warn(
            f"In a formula {symbol} makes interactions, so {term}{symbol}{right} is just {term}. "
            f"For a power, write I({term}**{right if is_power else 2})."
        )
    if is_power:
        n, power = int(min(sizes[0], 1e9)), int(right)
        if power > 100 or n**power > _MOST_PRODUCTS:
            return math.inf
        return total + sum(math.comb(n, order) for order in range(1, power + 1))
    return total + (math.prod(sizes) * (symbol in ("*", ":")) + sum(sizes) * (symbol != ":"))


def check_removals(text: str, mentioned: list[str], used: set[str]) -> None:
    """Warn of x - z where z was never a term."""
    names = [name for name, _ in names_in(text)]
    for name in mentioned:
        if name not in used and names.count(name) == 1:
            warn(
                f"In a formula - removes a term, and {name!r} is not one, so it does nothing. For "
                "a difference, write it inside I(), as in I(x - z)."
            )


def _evaluator(frame: pd.DataFrame, scope: dict[str, Any]) -> Callable[[str], Any]:
    """A function that runs a formula's Python code on these rows."""
    from formulaic.materializers import PandasMaterializer
    from formulaic.utils.stateful_transforms import stateful_eval

    context = PandasMaterializer(frame, context={"Q": frame.__getitem__, **scope}).layered_context
    return lambda code: stateful_eval(code, context, {}, {}, None)


def evaluate_factors(formula: Any, frame: pd.DataFrame, scope: dict[str, Any]) -> dict[str, Factor]:
    """Each factor of a formula, before it is coded as columns."""
    evaluate, found = _evaluator(frame, scope), {}
    for factor in dict.fromkeys(factor for term in formula for factor in term.factors):
        if factor.eval_method.value == "python":
            value = evaluate(factor.expr)
        else:  # formulaic will report a name that is unknown
            value = frame.get(factor.expr, scope.get(factor.expr, 1))
        kind = getattr(value, "__formulaic_metadata__", None)
        value = getattr(value, "__wrapped__", value)
        is_text = isinstance(value, pd.Series | pd.Categorical) and value.dtype.kind == "O"
        if is_text or (kind and kind.kind.value == "categorical"):
            labels = pd.Categorical(value)
            found[factor.expr] = Factor(labels, len(labels.categories))
        elif isinstance(value, dict):
            found[factor.expr] = Factor(None, len(value) - bool(kind and kind.spans_intercept))
        else:
            found[factor.expr] = Factor(None, math.prod(np.shape(value)[1:]))
    return found


def doubt_comparisons(code: str, frame: pd.DataFrame, scope: dict[str, Any]) -> None:
    """Warn if a factor rests on comparing an undefined value, which Python answers all the same."""
    evaluate, undefined = _evaluator(frame, {**scope, "_isna": pd.isna}), []
    # A part of the user's code may not run alone, as when it stands inside a lambda.
    with suppress(Exception), np.errstate(all="ignore"):
        tree = ast.parse(re.sub(r"`([^`]*)`", lambda name: f"Q({name[1]!r})", code))
        whole = ast.unparse(tree)
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.Compare)):
            test = ast.unparse(node)
            for side in map(ast.unparse, [node.left, *node.comparators]):
                if np.any(evaluate(f"_isna({side})")):
                    # The other answer changes nothing where a second condition guards this one.
                    flipped = whole.replace(test, f"(({test}) ^ _isna({side}))")
                    one, other = (pd.DataFrame(np.asarray(evaluate(x))) for x in (whole, flipped))
                    undefined += [side] * (not one.equals(other))
    if undefined:
        warn(
            f"{undefined[0]} is undefined in some rows, and the comparison in {code} still gives "
            "them an answer. Leave those rows out, or compare the column itself."
        )


def check_width(formula: Any, factors: dict[str, Factor]) -> None:
    """Refuse a formula whose columns would fill the memory before they could be counted."""
    pieces: dict[frozenset[str], int] = {frozenset(): 1}
    for term in formula:
        names = {factor.expr for factor in term.factors} - {"1"}
        coded = [name for name in names if factors[name].labels is not None]
        if (cells := math.prod(factors[name].width for name in names)) > MAX_COLUMNS + 1:
            raise _too_large(f"about {cells} columns for {term}")
        # A term spans the contrasts of every subset of its factors.
        for size in range(min(len(coded), 10) + 1):
            for absent in combinations(coded, size):
                rest = frozenset(names.difference(absent))
                pieces[rest] = math.prod(factors[name].width - (name in coded) for name in rest)
        if sum(pieces.values()) > 2 * MAX_COLUMNS:
            raise _too_large(f"over {2 * MAX_COLUMNS} columns")


def unlabelled(factors: dict[str, Factor]) -> tuple[str, Array] | None:
    """A factor that gives some rows no level, as pd.cut does beyond its ends, and those rows."""
    for name, (labels, _) in factors.items():
        if labels is not None and labels.isna().any():
            return name, labels.isna()
    return None


def empty_cell(formula: Any, factors: dict[str, Factor]) -> str | None:
    """What to do about a level, or a combination of levels in a term, that no row has."""
    for term in formula:
        coded = {f.expr: x for f in term.factors if (x := factors[f.expr].labels) is not None}
        if not coded:
            continue
        shape = [len(labels.categories) for labels in coded.values()]
        seen = np.zeros(shape, dtype=bool)
        seen[tuple(labels.codes for labels in coded.values())] = True
        if seen.all():
            continue
        cell = " with ".join(
            f"{name} = {listed([labels.categories[i]])}"
            for (name, labels), i in zip(coded.items(), np.argwhere(~seen)[0], strict=True)
        )
        if len(coded) == 1:
            return f"No row has {cell}. Choose levels or cut points that leave none empty."
        columns = [re.sub(r"^C\(`?([^`,()]*)`?[,)].*", r"\1", name) for name in coded]
        return (
            f"No row has {cell}, so the interaction {term} cannot be estimated in full. Join these "
            "factors with + alone, or replace them with one factor of the combinations that occur: "
            f"data['cell'] = data.groupby({columns}, observed=True).ngroup(), and C(cell) in the "
            "formula."
        )
    return None
