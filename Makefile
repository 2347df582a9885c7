PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
READY := .venv/installed

# The work is spread over processes, so more threads in each would only compete.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

.PHONY: book pdf test notebooks benchmarks

book: $(READY)
	$(BIN)/ordinal build

pdf: $(READY)
	$(BIN)/ordinal build --pdf

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto --dist loadfile

# One chapter: make notebooks CHAPTERS=measures
notebooks: $(READY)
	$(BIN)/python -m ordinal_lib.cli.refresh $(CHAPTERS)

benchmarks: $(READY)
	$(BIN)/python -m pip install --quiet -c constraints.txt -r benchmarks/requirements.txt
	for script in $(filter-out %/measure.py,$(wildcard benchmarks/*.py)); do \
		$(BIN)/python $$script || exit 1; \
	done

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[book,teach,test]"
	touch $@
