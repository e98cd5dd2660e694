PYTHON ?= python3
PYTEST_FLAGS ?= -n 2
BIN = .venv/bin
FLOORS = .venv-floors

.PHONY: demo test test-floors lint docs

demo: .venv/.run
	$(BIN)/saaplan size trp
	$(BIN)/saaplan compare trp --samples 100,500,1000 --replications 5 --test-samples 5000 --out out/trp

# The test processes fill the cores, and BLAS's own threads would only spin against them.
test test-floors: export OPENBLAS_NUM_THREADS = 1

test: .venv/.test
	$(BIN)/pytest $(PYTEST_FLAGS)

# The oldest versions have wheels for Python 3.11 and 3.12 only.
test-floors: $(FLOORS)/.test
	$(FLOORS)/bin/pytest $(PYTEST_FLAGS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.docs
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test .venv/.lint .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@

$(FLOORS)/.test: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv $(FLOORS)
	$(FLOORS)/bin/python .ci/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --constraint $(FLOORS)/floors.txt -e ".[test]"
	touch $@
