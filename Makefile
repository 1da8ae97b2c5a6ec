# Each target sets up its own environment in .venv, so only Python 3.11+ and make are needed.
# constraints.txt holds every package at a tested version, so a new release cannot break them.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
# pip's own build environment would ignore the constraints, so the build tools are installed here.
BUILD_TOOLS := hatchling editables
PINNED := $(BIN)/python $(INSTALL) --constraint constraints.txt
# What `test-versions` runs in each environment.
CHECK ?= -m pytest -q -n auto

.PHONY: demo workbench docs test test-slow types compiled validate benchmark test-versions test-newest test-lowest constraints

demo: .venv/installed
	$(BIN)/riskengine init output/case.toml --force
	$(BIN)/riskengine sfpof output/case.toml --output output/result.h5 --plot output/risk.png

# FILE is a case, a study or a folder to work in.
workbench: .venv/installed-for-workbench
	@mkdir -p output
	@$(BIN)/riskengine serve "$(or $(FILE),output)" $(FLAGS)

docs: .venv/installed-for-docs
	$(BIN)/sphinx-build -q -W --keep-going -E -b html docs build/docs
	@echo "Open build/docs/index.html"

test: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/oxlint --deny-warnings riskengine/workbench/page
	@$(MAKE) --no-print-directory --jobs 2 types compiled
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-slow: .venv/installed-for-tests
	$(BIN)/pytest -q -n auto -m slow

types: .venv/installed-for-tests
	$(BIN)/mypy

# Two different engines compile side by side, so that the test workers need not each do all.
compiled: .venv/installed-for-tests
	$(BIN)/pytest -q -n 2 tests/test_compiled.py

validate: .venv/installed
	$(BIN)/python -m validation

benchmark: .venv/installed-for-tests
	$(BIN)/python -m validation.speed

# Both ends of the range that pyproject.toml declares. The lowest need Python 3.11 or 3.12.
test-versions: test-lowest test-newest

test-newest test-lowest: test-%:
	$(PYTHON) -m venv --clear build/$*
	$(if $(filter lowest,$*),$(PYTHON) .ci/lowest_pins.py pyproject.toml,true) > build/$*/pins.txt
	build/$*/bin/python $(INSTALL) --constraint build/$*/pins.txt --editable ".[test]"
	build/$*/bin/python $(CHECK)

# Adds what pyproject.toml newly needs. With UPGRADE=1, it also moves every package to its newest.
constraints: | $(BIN)/python
	$(BIN)/python $(INSTALL) uv
	printf '%s\n' $(BUILD_TOOLS) | $(BIN)/uv pip compile pyproject.toml - --all-extras --universal \
		--python-version 3.11 --system-certs --no-header --no-annotate --quiet \
		$(if $(UPGRADE),--upgrade) --output-file constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/build-tools: constraints.txt | $(BIN)/python
	$(PINNED) $(BUILD_TOOLS)
	touch $@

.venv/installed: pyproject.toml .venv/build-tools
	$(PINNED) --no-build-isolation --editable .
	touch $@

.venv/installed-for-workbench .venv/installed-for-docs: .venv/installed-for-%: pyproject.toml .venv/build-tools
	$(PINNED) --no-build-isolation --editable ".[$*]"
	touch $@ .venv/installed

.venv/installed-for-tests: pyproject.toml .venv/build-tools
	$(PINNED) --no-build-isolation --editable ".[test]"
	touch $@ .venv/installed .venv/installed-for-workbench .venv/installed-for-docs
