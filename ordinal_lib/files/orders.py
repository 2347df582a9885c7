"""Signs that the codes of a labelled variable do not give the order of its levels."""

import re
from itertools import pairwise, takewhile
from typing import Any

from ..inputs.response import NO_ANSWER
from .cells import fold

_SPARE_CODE = re.compile(r"-\d+|9*[6-9]|7+|8+")
# Common scales. They only decide whether to speak, and never put levels in order.
_SCALES = [
    ("absent", "mild", "moderate", "severe", "very severe"),
    ("bad", "fair", "good", "very good"),
    ("poor", "fair", "good", "excellent"),
    ("low", "medium", "high"),
    ("light", "moderate", "heavy"),
    ("small", "medium", "large"),
    ("young", "old"),
    ("disagree", "agree"),
    ("dissatisfied", "neutral", "satisfied", "very satisfied"),
    ("unsatisfied", "satisfied"),
    ("unhappy", "happy"),
    ("worse", "same", "better"),
    ("never", "rarely", "sometimes", "often", "always"),
]


def non_answers(labels: dict[Any, str]) -> list[str]:
    """Labels at either end that are no part of the scale, by their words or their codes."""
    codes = list(labels)
    # Whatever the language, 8, 9, 99 or -1 set apart from 1, 2, 3 is no answer.
    core = [code for code in codes if code in (0, 1)][:1]
    while core and core[-1] + 1 in labels:
        core.append(core[-1] + 1)
    apart = [code for code in codes if code not in core and -code not in core[1:] + core[:1]]
    if not any(-code in labels for code in core[1:2]) and -1 in labels and 0 not in labels:
        apart.append(-1)
    if len(core) < 2 or not all(_SPARE_CODE.fullmatch(fold(code)) for code in apart):
        apart = []

    def is_no_answer(code: Any) -> bool:
        return code in apart or bool(NO_ANSWER.search(fold(labels[code])))

    ends = {*takewhile(is_no_answer, codes), *takewhile(is_no_answer, codes[::-1])}
    return [labels[code] for code in codes if code in ends]


def is_alphabetical(labels: dict[Any, str]) -> bool:
    """Whether the codes only number the labels from A to Z, as encode and AUTORECODE do."""
    texts, folded = list(labels.values()), list(map(fold, labels.values()))
    if any(b - a != 1 for a, b in pairwise(labels)) or not (_rises(texts) or _rises(folded)):
        return False
    if len(texts) < 3:  # two labels are in that order half the time
        return _is_known_scale(folded[::-1])
    if _is_known_scale(folded):
        return False
    numbers = [re.search(r"\d+(\.\d+)?", text.replace(",", "")) for text in folded]
    if all(numbers):
        values = [float(match[0]) for match in numbers if match]
        return values != sorted(values) or any(text.startswith("<") for text in folded[1:])
    lettered = r"(\w+ )?([a-z]|[iv]+[abc]?)([.):].*)?"  # "Grade B", "Stage III", "a) never"
    return not all(re.fullmatch(lettered, text) for text in folded)


def _is_known_scale(texts: list[str]) -> bool:
    return any([word for word in scale if word in texts] == texts for scale in _SCALES)


def _rises(texts: list[str]) -> bool:
    return all(a < b for a, b in pairwise(texts))
