PYTHON ?= python3
BIN := .venv/bin
# Each environment is rebuilt when the declared or pinned versions change.
RUNTIME := .venv/.runtime
DEVELOPMENT := .venv/.development
LOWEST := .venv-lowest
PIP := -m pip install --quiet --disable-pip-version-check
INSTALL := $(BIN)/python $(PIP) --constraint constraints.txt --editable

.PHONY: demo demo-once demo-lowest test lint benchmark install

demo: $(RUNTIME)
	$(BIN)/spanwatch demo $(ARGS)

demo-once: $(RUNTIME)
	$(BIN)/spanwatch demo --once $(ARGS)

# Checks the lower bounds in pyproject.toml: the demo, a report and a short run of the service, on just those versions.
demo-lowest: export SPANWATCH_SITE := $(LOWEST)/site
demo-lowest: $(LOWEST)/.installed
	rm -rf $(SPANWATCH_SITE)
	$(LOWEST)/bin/spanwatch demo --once
	$(LOWEST)/bin/spanwatch report demo
	set -e; log=$(LOWEST)/serve.log; : >$$log; \
	$(LOWEST)/bin/spanwatch serve --port 0 >>$$log 2>&1 & service=$$!; \
	trap 'kill $$service; cat $$log' EXIT; \
	until url=$$(grep -Eom1 'Serving on http://[0-9.:]+' $$log); do kill -0 $$service; sleep 1; done; \
	for route in / /healthz /metrics /openapi.json /api/v1/bridges /api/v1/bridges/demo/assessment; do \
	  curl --fail --silent --show-error --noproxy '*' --output /dev/null $${url#Serving on }$$route; \
	done; \
	trap 'cat $$log' EXIT; kill $$service; wait $$service; ! grep -q Traceback $$log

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

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' \
	  <pyproject.toml | sed 's/>=/==/' >$(LOWEST)/lowest.txt
	$(LOWEST)/bin/python $(PIP) --requirement $(LOWEST)/lowest.txt --editable .
	touch $@
