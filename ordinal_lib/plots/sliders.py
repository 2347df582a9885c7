"""A figure with a slider. Python draws every frame, so it moves with no kernel and no network."""

import base64
import io
import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

_MOST_FRAMES = 60
_ON_INPUT = (
    "const box = this.closest('.ordinal-slider');"
    "const [image, text] = (box.frames ??= JSON.parse(box.dataset.frames))[this.value];"
    "box.querySelector('img').src = image;"
    "box.querySelector('output').textContent = this.ariaValueText = text;"
)


@dataclass(frozen=True, repr=False)
class Slider:
    label: str
    alt: str
    readings: list[str]
    images: dict[int, str]  # base64 PNG by position; only the still, for a stored notebook
    start: int

    def __repr__(self) -> str:
        return "\n".join(self.readings)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        bundle = {"text/plain": repr(self), "image/png": self.images[self.start]}
        return bundle | {"text/html": self._html()} if len(self.images) > 1 else bundle

    def _html(self) -> str:
        frames = [
            [f"data:image/png;base64,{self.images[k]}", r] for k, r in enumerate(self.readings)
        ]
        image, reading = map(escape, frames[self.start])
        # JupyterLab would take the arrow keys for itself without data-lm-suppress-shortcuts.
        return (
            '<div class="ordinal-slider tex2jax_ignore mathjax_ignore" '
            f'data-frames="{escape(json.dumps(frames))}">'
            f'<img src="{image}" alt="{escape(self.alt)}" style="max-width:100%">'
            f'<p><label>{escape(self.label)} <input type="range" min="0" max="{len(frames) - 1}" '
            f'value="{self.start}" aria-valuetext="{reading}" autocomplete="off" '
            'style="width:min(20em,100%);vertical-align:middle" data-lm-suppress-shortcuts="true" '
            f'oninput="{escape(_ON_INPUT)}"></label><br><output>{reading}</output></p></div>'
        )


def slider(
    draw: Callable[[Any], Any],
    values: Iterable[Any],
    label: str,
    start: Any = None,
    alt: str = "",
) -> Slider:
    """A figure that a slider redraws, in a notebook or a web page, by mouse or by arrow keys.

    Parameters
    ----------
    draw : function
        Takes one of ``values`` and makes a new matplotlib figure. If it returns a string,
        that is shown under the slider. Fix the axis limits, or the picture will jump.
    values : sequence
        From 2 to 60 positions of the slider, in order.
    label : str
        What the slider changes.
    start : optional
        The value shown first, and wherever scripts do not run, as in print. By default the first.
    alt : str, optional
        A description of the picture for those who cannot see it.

    Returns
    -------
    object
        End a notebook's cell with it. As text, it lists what is shown under each position.

    Notes
    -----
    With the environment variable ``ORDINAL_SLIDERS=still`` only the first picture is kept, which
    keeps a stored notebook small.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> def draw(slope):
    ...     plt.subplots()[1].axline((0, 0), slope=slope)
    ...     return f"the odds ratio is {np.exp(slope):.2f}"
    >>> ol.plots.slider(draw, [0, 1], "Slope")
    Slope 0: the odds ratio is 1.00
    Slope 1: the odds ratio is 2.72
    """
    values = list(values)
    if not 2 <= len(values) <= _MOST_FRAMES:
        raise ValueError(f"There are {len(values)} values; give from 2 to {_MOST_FRAMES}.")
    names = [_name(value) for value in values]
    if start is not None and _name(start) not in names:
        raise ValueError(f"start is {start!r}; choose from {', '.join(names)}.")
    first = 0 if start is None else names.index(_name(start))
    still = os.environ.get("ORDINAL_SLIDERS") == "still"
    readings, images = [], {}
    for position, (value, name) in enumerate(zip(values, names, strict=True)):
        before = set(plt.get_fignums())
        try:
            text = draw(value)
            if len(made := set(plt.get_fignums()) - before) != 1:
                raise ValueError(
                    f"draw made {len(made)} figures. Start it with one plt.subplots(), and leave "
                    "out plt.show()."
                )
            if position == first or not still:
                images[position] = _small_png(plt.figure(*made))
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)
        readings.append(f"{label} {name}: {text}" if isinstance(text, str) else f"{label} {name}")
    return Slider(label, alt or f"A plot that changes with {label}.", readings, images, first)


def _name(value: Any) -> str:
    return f"{round(value, 10):zg}" if isinstance(value, float) else str(value)


def _small_png(figure: Any) -> str:
    """A plot has few colours, and a palette cuts its size to a third."""
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", pil_kwargs={"compress_level": 0})
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return base64.b64encode(small.getvalue()).decode()
