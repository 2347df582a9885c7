import os
import shutil

import pandas as pd
import pytest
from bs4 import BeautifulSoup

from ordinal_lib import notebooks
from ordinal_lib.cli.main import main
from ordinal_lib.paths import chapters
from ordinal_lib.site.pdf import PDF_NAME, faults_in_print, write_pdf
from ordinal_lib.site.print_tables import latex


@pytest.mark.skipif(not shutil.which("xelatex") and not os.environ.get("CI"), reason="install TeX")
def test_the_whole_book_prints_with_nothing_past_the_margin(tmp_path):
    stored = {name: notebooks.read(path) for name, path in chapters().items()}
    assert write_pdf(stored, tmp_path) == []
    assert (tmp_path / PDF_NAME).read_bytes().startswith(b"%PDF")


def test_without_tex_the_command_says_what_to_install(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["build", "--pdf", "--out", str(tmp_path)]) == 2
    assert "apt-get install latexmk texlive-xetex" in capsys.readouterr().err


def test_a_frame_with_merged_labels_keeps_its_columns_and_its_text():
    rows = pd.MultiIndex.from_product([[r"\input{x} & 5%"], ["a", "b"]])
    text = latex(BeautifulSoup(pd.DataFrame({"n": [1, 2]}, rows).to_html(), "html.parser"))
    assert r"\begin{tabular}{llr}" in text
    assert r"{}\textbackslash{}input\{x\} \& 5\% & {}a & {}1\\" in text
    assert "\n & {}b & {}2\\\\" in text


def test_a_line_past_the_margin_and_a_missing_letter_are_faults():
    log = (
        "Overfull \\hbox (2.5pt too wide) in paragraph\nslight\n"
        "Overfull \\hbox (80.1pt too wide) in paragraph\nwide\n"
        "Missing character: There is no ★ in font\n"
    )
    wide, missing = faults_in_print(log)
    assert wide.endswith("wide") and "80.1pt" in wide and "★" in missing
