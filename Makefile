PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TESTS ?= tests/cli/test_basic_commands.py tests/data/io tests/data/published tests/engine/parallel \
	tests/analysis/test_patterns.py tests/explorer/test_server.py tests/explorer/test_fitted.py \
	tests/report/files tests/report/test_credits.py

.PHONY: demo test test-lowest docs

demo: $(VENV)/installed
	$(BIN)/quaranta run italy-exit --out results/italy-exit

test: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m compileall -q src  # for the many tests that start a process
	$(BIN)/pytest -n auto --dist loadfile

docs: $(VENV)/installed-for-docs
	$(BIN)/mkdocs build --strict

# Tests that pass through the dependencies, each at the lowest version that pyproject.toml allows.
test-lowest: $(VENV)-lowest/installed
	$(VENV)-lowest/bin/pytest -n auto --dist loadfile $(TESTS)

$(VENV)-lowest/installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv $(@D)
	$(PYTHON) .ci/lowest.py > $(@D)/lowest.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/lowest.txt --editable ".[parquet,cluster]" \
		httpx hypothesis openpyxl pytest pytest-xdist
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/installed

$(VENV)/installed-for-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ $(VENV)/installed
