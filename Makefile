# Each target does its own set-up, in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST_VENV ?= .venv-lowest
LOWEST_TESTS ?= --numprocesses=auto --maxprocesses=4 --dist=worksteal

.PHONY: demo install test test-lowest lint

demo: $(VENV)/.installed
	$(BIN)/grbstation demo
	@echo "To open the viewer, run '$(BIN)/grbstation serve --archive demo-output' and go to http://127.0.0.1:9475/"

install: $(VENV)/.installed

test: $(VENV)/.installed-dev tests/node_modules
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

test-lowest: $(LOWEST_VENV)/.installed tests/node_modules
	NUMBA_CACHE_DIR=$(abspath $(LOWEST_VENV))/numba-cache $(LOWEST_VENV)/bin/pytest $(LOWEST_TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "grbstation needs Python 3.11 or later")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed

# Two steps, because the tools of the dev extra state no minimum: they are the newest that go with lowest.txt.
$(LOWEST_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet uv
	$(@D)/bin/uv pip compile --quiet --python $(@D) --resolution lowest-direct --extra imagery pyproject.toml > $(@D)/lowest.txt
	$(@D)/bin/uv pip install --quiet --python $(@D) --constraint $(@D)/lowest.txt --editable '.[dev]'
	@touch $@

# Cumulus's own reader of delivery records. Without npm, the tests that need it skip.
tests/node_modules: tests/package.json
	-cd $(@D) && npm install --no-package-lock --no-audit --no-fund --ignore-scripts --silent
