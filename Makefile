# Each target does its own set-up, in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo install test lint

demo: $(VENV)/.installed
	$(BIN)/grbstation demo
	@echo "To open the viewer, run '$(BIN)/grbstation serve --archive demo-output' and go to http://127.0.0.1:9475/"

install: $(VENV)/.installed

test: $(VENV)/.installed-dev tests/node_modules
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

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

# Cumulus's own reader of delivery records. Without npm, the tests that need it skip.
tests/node_modules: tests/package.json
	-cd $(@D) && npm install --no-package-lock --no-audit --no-fund --ignore-scripts --silent
