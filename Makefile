PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint

demo: .venv/.run
	$(BIN)/saaplan size trp
	$(BIN)/saaplan compare trp --samples 100,500,1000 --replications 5 --test-samples 5000 --out out/trp

test: .venv/.test
	$(BIN)/pytest -n 2

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test .venv/.lint: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
