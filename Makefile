PYTHON ?= python3
BIN := .venv/bin
# Each environment is rebuilt when the declared or pinned versions change.
RUNTIME := .venv/.runtime
DEVELOPMENT := .venv/.development
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo demo-once test lint benchmark install

demo: $(RUNTIME)
	$(BIN)/spanwatch demo $(ARGS)

demo-once: $(RUNTIME)
	$(BIN)/spanwatch demo --once $(ARGS)

install: $(RUNTIME)

# Three workers suit two cores, since many tests wait for a server.
test: $(DEVELOPMENT)
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: $(DEVELOPMENT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(DEVELOPMENT)
	$(INSTALL) '.[benchmark]'
	$(BIN)/python -m benchmarks $(ARGS)

# A venv that failed, as without python3-venv, has an interpreter but no pip, and must not count as made.
$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Spanwatch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

$(RUNTIME): pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two the first time."
	$(INSTALL) .
	$(BIN)/python -m compileall -q spanwatch
	touch $@

$(DEVELOPMENT): pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing the development tools into .venv, which takes a few minutes the first time."
	$(INSTALL) '.[dev]'
	$(BIN)/python -m compileall -q spanwatch
	touch $@ $(RUNTIME)
