"""The built book, as a reader with no network sees it in Chromium."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urldefrag

import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect, sync_playwright

from ordinal_lib import notebooks
from ordinal_lib.paths import book_folder, chapters, place_in_book
from ordinal_lib.site.html import write_html

PAGES = [path.stem for path in book_folder().glob("*.md")]
PAGES += [place_in_book(name).removesuffix(".ipynb") for name in chapters()]
CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="put chromium on PATH, or set CHROMIUM"
)

PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    const notProse = "pre, code, mjx-container, script, style, .cell";
    article.querySelectorAll(notProse).forEach(element => element.remove());
    return article.textContent;
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("html")
    stored = {name: notebooks.read(path) for name, path in chapters().items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("ORDINAL_SLIDERS")
        notebooks.execute(stored["proportional_odds"])  # a stored notebook has only the still
    complaints = write_html(stored, out)
    assert not complaints, complaints[0]
    return out


@pytest.fixture(scope="module")
def site(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, site):
    """A page that fails its test if it asks for anything outside the book, or missing from it."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.set_default_timeout(90_000)

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(site), refuse)
    page.on("response", lambda response: response.status >= 400 and faults.append(response.url))
    yield page
    page.close()
    assert not faults


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole(page, site, folder, name):
    page.goto(f"{site}book/{name}.html")
    if page.locator(".math").count():
        page.wait_for_function("window.MathJax?.startup?.promise")
        page.evaluate("MathJax.startup.promise.then(() => true)")
    assert page.locator(".math:not(:has(mjx-container))").all_text_contents() == []
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").all_text_contents() == []
    prose = page.evaluate(PROSE)
    for markup in (":::", "{cite", "\\frac", "\\beta", "$$", "**", "](", "<!--"):
        assert markup not in prose

    alts = page.eval_on_selector_all("article img", "images => images.map(image => image.alt)")
    assert all(len(alt) > 20 and not alt.endswith(".png") for alt in alts)

    links = page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)")
    for address, anchor in {urldefrag(link) for link in links if link.startswith(site)}:
        target = folder / unquote(address.removeprefix(site))
        assert target.is_file(), address
        if anchor:
            assert f'id="{unquote(anchor)}"' in target.read_text(encoding="utf-8"), anchor

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 390", timeout=10_000)


def test_a_solution_unfolds(page, site):
    page.goto(f"{site}book/measures.html")
    solution = page.locator(".solution").first
    expect(solution).to_contain_class("toggle-hidden")
    folded = solution.bounding_box()["height"]
    solution.locator(".admonition-title").first.click()
    expect(solution.locator(".cell_output").first).to_be_visible()
    page.wait_for_function(f"document.querySelector('.solution').offsetHeight > {folded + 50}")


def test_a_hint_is_folded_inside_its_exercise(page, site):
    page.goto(f"{site}book/measures.html")
    expect(page.locator(".exercise .hint").first).to_contain_class("toggle-hidden")


def test_a_slider_moves_by_keyboard(page, site):
    page.goto(f"{site}book/proportional_odds.html")
    move_slider(page)
    expect(page.locator("figure:has(.ordinal-slider) figcaption").first).to_contain_text(
        "Figure 7."
    )


def move_slider(page):
    slider = page.locator(".ordinal-slider").first
    picture, reading = (
        slider.locator("img").get_attribute("src"),
        slider.locator("output").inner_text(),
    )
    slider.get_by_role("slider").press("ArrowDown")
    expect(slider.locator("output")).not_to_have_text(reading)
    assert slider.locator("img").get_attribute("src") != picture
    assert slider.locator("img").evaluate("image => image.decode().then(() => image.width)") > 200


@pytest.fixture
def lab(tmp_path):
    """`ordinal start` in an empty folder, on a free port of this machine."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = {
        "ServerApp": {"port": port, "ip": "127.0.0.1", "allow_root": True},
        "IdentityProvider": {"token": "test"},
        "LabApp": {"open_browser": False, "news_url": None, "extension_manager": "readonly"},
    }
    (tmp_path / "jupyter_server_config.json").write_text(json.dumps(settings))
    homes = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR"], str(tmp_path))
    with subprocess.Popen(
        [sys.executable, "-m", "ordinal_lib", "start", "my book"],
        cwd=tmp_path,
        env=os.environ | homes | {"ORDINAL_SLIDERS": ""},
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            assert any("is running at" in line for line in server.stderr)
            threading.Thread(target=server.stderr.read, daemon=True).start()
            yield f"http://127.0.0.1:{port}", tmp_path
        finally:
            server.terminate()


def test_start_opens_the_contents_and_a_slider_works_in_jupyterlab(browser, lab):
    address, home = lab
    cell = new_code_cell(
        "import matplotlib.pyplot as plt, ordinal_lib as ol\n"
        "ol.plots.slider(lambda b: plt.subplots()[1].axline((0, 0), slope=b), [0, 1], 'Slope', 1)"
    )
    notebook = new_notebook(cells=[cell], metadata={"kernelspec": notebooks.KERNEL})
    notebooks.write(notebook, home / "my book" / "mine.ipynb")

    page = browser.new_page()
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(address), lambda route: route.abort())
    page.goto(f"{address}/?token=test")
    page.get_by_role("link", name="Odds ratios", exact=True).wait_for()
    page.goto(f"{address}/lab/workspaces/other/tree/mine.ipynb")
    page.get_by_text("| Idle").wait_for()
    page.locator(".jp-Notebook .cm-content").first.press("Shift+Enter")
    move_slider(page)
    page.close()


def test_search_finds_a_chapter(page, site):
    page.goto(f"{site}search.html?q=polychoric")
    expect(page.locator("#search-results a[href*='measures.html']").first).to_be_visible(
        timeout=60_000
    )


def test_a_published_number_is_two_clicks_from_the_scoreboard(page, site):
    page.goto(f"{site}book/scoreboard.html")
    page.locator("a[href$='#liu-2020-table-10']").click()
    row = page.locator("tr[title='liu/table10/marginal-tau-vote-and-party']")
    expect(row).to_contain_text("0.675")
    row.get_by_role("link", name="match").click()
    page.wait_for_url("**/two_surveys.html#*")
    expect(page.locator(".cell_output :target")).to_contain_text("marginal tau, vote and party")
