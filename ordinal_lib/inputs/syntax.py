"""The text of a formula: the names in it, and the habits that R users bring to it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

_TOKEN = re.compile(
    r"""`(?P<quoted>[^`]*)` | Q\(["'](?P<q>.*?)["']\) | "[^"]*" | '[^']*'
    | (?<![\w.])(?P<name>[^\W\d][\w.]*)(?P<call>\s*\(|\s*=(?!=))? | (?P<mark>[][(){}^,])""",
    re.VERBOSE,
)
_CONDITION = re.compile(r"\s*(~|\([^()]*(?:\([^()]*\)[^()]*)*[<>=])")
_R_WORDS = {"TRUE": "True", "FALSE": "False", "Inf": "np.inf", "breaks": "bins"}
_R_FUNCTIONS = {
    **dict.fromkeys(["factor", "as.factor", "ordered", "as.ordered"], "C({all})"),
    **dict.fromkeys(["as.numeric", "as.integer"], "I(1 * ({0}))"),
    **dict.fromkeys(["ns", "rcs"], "cr({all}, constraints='center')"),
    **{name: f"np.{name}({{all}})" for name in ("mean", "median", "quantile")},
    "relevel": "C({0}, contr.treatment({1}))",
    "cut": "pd.cut({all})",
    "ifelse": "np.where({all})",
    "pmin": "np.minimum({all})",
    "pmax": "np.maximum({all})",
    "sd": "np.std({0}, ddof=1)",
    "is.na": "pd.isna({all})",
    "c": "[{all}]",
}


def names_in(text: str) -> Iterator[tuple[str, bool]]:
    """Each name in a formula, and whether it could be a column rather than a function."""
    for token in _TOKEN.finditer(text):
        if name := token["quoted"] or token["q"] or token["name"]:
            yield name, not token["call"]
            if token["name"] and "." in name:
                yield name.split(".")[0], True


def as_meant(text: str, data: pd.DataFrame) -> str:
    """Quote the columns whose names have dots, and inside Python code make ^ a power."""
    is_code: list[bool] = []  # for each open bracket

    def rewrite(token: re.Match[str]) -> str:
        name, mark, call = token["name"], token["mark"], (token["call"] or "").strip()
        if call == "(" or mark in ("(", "[", "{"):
            is_code.append(mark != "(")
        elif mark in (")", "]", "}"):
            del is_code[-1:]
        elif mark == "^" and any(is_code) and not _is_logical(text[token.end() :], data):
            return "**"
        parts = name.split(".") if name and call != "=" else []
        for length in range(len(parts) - (call == "("), 1, -1):
            if (column := ".".join(parts[:length])) in data.columns:
                return f"`{column}`{token[0][len(column) :]}"
        return token[0]

    return _TOKEN.sub(rewrite, text)


def _is_logical(rest: str, data: pd.DataFrame) -> bool:
    """Whether what follows a ^ is true or false, so that Python's exclusive or is meant."""
    token = _TOKEN.match(rest.lstrip())
    name = token and (token["quoted"] or token["name"])
    if name and name in data.columns:
        return bool(data[name].dropna().isin([0, 1, True, False]).all(axis=None))
    return bool(_CONDITION.match(rest))


def from_r(text: str, known: Collection[str], factors: Collection[str]) -> str:
    """The formula with R's functions replaced by ours. Those `known` are left alone."""
    calls: list[tuple[str, list[str]]] = [("", [""])]  # each open bracket, and its arguments
    end = 0
    for token in _TOKEN.finditer(text):
        name, mark = token["name"], token["mark"]
        calls[-1][1][-1] += text[end : token.start()]
        end = token.end()
        if token[0].endswith("(") or mark in ("[", "{"):
            calls.append((token[0], [""]))
        elif mark == ",":
            calls[-1][1].append("")
        elif mark in (")", "]", "}") and len(calls) > 1:
            opening, arguments = calls.pop()
            function = opening.rstrip("( ")
            ours = function not in known and _our_call(function, arguments, factors)
            calls[-1][1][-1] += ours or f"{opening}{','.join(arguments)}{mark}"
        elif name in _R_WORDS and name not in known:
            calls[-1][1][-1] += token[0].replace(name, _R_WORDS[name])
        else:
            calls[-1][1][-1] += token[0]
    return ",".join(calls[0][1]) + text[end:] if len(calls) == 1 else text


def _our_call(function: str, arguments: list[str], factors: Collection[str]) -> str | None:
    values = [re.sub(r"^\w+\s*=(?!=)\s*", "", each.strip()) for each in arguments]
    template = _R_FUNCTIONS.get(function)
    if function in ("as.numeric", "as.integer") and values[0].strip("`") in factors:
        template = "I({0}.cat.codes + 1)"
    elif function == "relevel":
        values[0] = re.sub(r"^C\((.*)\)$", r"\1", values[0])
    elif function == "C" and re.match(r"\s*(ref|reference|base)\s*=", arguments[-1]):
        template = _R_FUNCTIONS["relevel"]
    elif function == "rcs" and values[-1].isdigit():  # it counts knots, not columns
        arguments = [values[0], f" df={int(values[-1]) - 1}"]
    elif function == "log" and len(values) == 2:
        template = "I(log({0}) / log({1}))"
    elif function != "log" and isinstance(getattr(np, function, None), np.ufunc):
        template = f"np.{function}({{all}})"
    return template and template.format(*values, "", all=",".join(arguments))
