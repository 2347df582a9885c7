PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
READY := .venv/installed

# The work is spread over processes, so more threads in each would only compete.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book pdf test test-minimum notebooks benchmarks

book: $(READY)
	$(BIN)/ordinal build

pdf: $(READY)
	$(BIN)/ordinal build --pdf

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist loadfile

# The library's tests, with each dependency at the oldest version that pyproject.toml allows.
test-minimum:
	$(PYTHON) -m venv .venv-minimum
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > .venv-minimum/oldest.txt
	.venv-minimum/bin/python -m pip install --quiet -c .venv-minimum/oldest.txt -e . polars pytest-xdist
	.venv-minimum/bin/pytest -n auto -o addopts=--import-mode=importlib \
		$(addprefix tests/,inputs files tables regression conditional plots test_results.py)

# One chapter: make notebooks CHAPTERS=measures
notebooks: $(READY)
	$(BIN)/python -m ordinal_lib.cli.refresh $(CHAPTERS)

benchmarks: $(READY)
	$(BIN)/python -m pip install --quiet -c constraints.txt -r benchmarks/requirements.txt
	for script in $(filter-out %/measure.py %/samples.py,$(wildcard benchmarks/*.py)); do \
		$(BIN)/python $$script || exit 1; \
	done

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[book,teach,test]"
	touch $@
