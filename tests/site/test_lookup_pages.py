"""The generated pages that lead a reader to an example or a measurement."""

from ordinal_lib.paths import book_folder, data_folder
from ordinal_lib.site.lookup_pages import benchmarks
from ordinal_lib.site.source_index import source_index


def test_the_page_on_speed_shows_every_stored_benchmark():
    page = benchmarks(book_folder())
    stored = [path.stem for path in (data_folder() / "benchmarks").glob("*.json")]
    assert stored
    assert [name for name in stored if f"benchmarks/{name}.py" not in page] == []


def test_sections_of_one_title_are_told_apart_by_their_notebooks():
    row = next(r for r in source_index(book_folder()).splitlines() if "`insomnia`" in r)
    assert "(in [](examples/repeated_responses.ipynb))" in row
    assert "(in [](examples/random_effects.ipynb))" in row
