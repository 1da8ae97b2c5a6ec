# Each target sets up its own environment in .venv, so only Python 3.11+ and make are needed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test validate benchmark

demo: .venv/installed
	$(BIN)/riskengine init output/case.toml --force
	$(BIN)/riskengine sfpof output/case.toml --output output/result.h5 --plot output/risk.png

test: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto

validate: .venv/installed
	$(BIN)/python -m validation

benchmark: .venv/installed-for-tests
	$(BIN)/python -m validation.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[test]"
	touch $@ .venv/installed
