PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo app test lint experiments

demo: .venv/.package
	$(BIN)/trunkml demo

app: .venv/.package
	$(BIN)/trunkml app

test: .venv/.test
	$(BIN)/python -m compileall -q trunkml
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 8 --dist loadfile

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

experiments: .venv/.package
	$(BIN)/python -m experiments.run_all

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[$*]'
	touch $@ .venv/.package
