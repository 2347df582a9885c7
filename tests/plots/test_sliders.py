import json
import re
from html import unescape

import matplotlib.pyplot as plt
import pytest

import ordinal_lib as ol


def line(slope):
    plt.subplots()[1].axline((0, 0), slope=slope)
    return '"><b>'


def test_each_position_has_its_own_picture_and_labels_stay_text(monkeypatch):
    monkeypatch.delenv("ORDINAL_SLIDERS")
    bundle = ol.plots.slider(line, [0, 0.1 + 0.2, 1], "<b>", 0.3, '"><b>')._repr_mimebundle_()
    page = bundle["text/html"]
    frames = json.loads(unescape(re.search('data-frames="(.*?)"', page)[1]))
    images = [image for image, _ in frames]
    assert len(set(images)) == 3 and f'<img src="{images[1]}"' in page
    assert images[1].endswith(bundle["image/png"])
    assert "<b>" not in page and frames[1][1] == '<b> 0.3: "><b>'
    assert plt.get_fignums() == []


def test_a_stored_notebook_keeps_only_the_still():
    bundle = ol.plots.slider(line, [0, 1], "Slope")._repr_mimebundle_()
    assert set(bundle) == {"text/plain", "image/png"}


@pytest.mark.parametrize(
    ("draw", "values", "start", "cure"),
    [
        (line, [1], None, "from 2 to"),
        (line, [0, 1], 2, "choose from 0, 1"),
        (str, [0, 1], 0, "subplots"),
    ],
)
def test_a_wrong_request_names_the_cure(draw, values, start, cure):
    with pytest.raises(ValueError, match=cure):
        ol.plots.slider(draw, values, "Slope", start)
