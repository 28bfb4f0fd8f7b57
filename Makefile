# Every target sets up what it needs in .venv, and brings it up to date. docs/internals.md describes them.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist worksteal
# Folders are listed too: their time changes when a file is deleted.
SOURCES := $(shell find core device host \( -name __pycache__ -o -name '*.egg-info' \) -prune -o -print)

# Else the tests could import some other copy of slipwatch.
unexport PYTHONPATH

.PHONY: demo test test-pure test-slow lint benchmark clean

demo: $(VENV)/installed
	$(BIN)/slipwatch demo

test: $(VENV)/installed $(VENV)/dev node-packages
	$(PYTEST) $(ARGS)

test-pure: $(VENV)/dev node-packages
	PYTHONPATH="$(CURDIR)/core:$(CURDIR)/device:$(CURDIR)/host" $(PYTEST) $(ARGS)

test-slow: $(VENV)/installed $(VENV)/dev node-packages
	$(PYTEST) -m slow $(ARGS)

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/installed $(VENV)/dev
	$(BIN)/python tools/benchmark.py $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info tests/node_modules tools/emulator/node_modules

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) 'setuptools>=77' 'Cython>=3.1'
	touch $@

# Without isolation, the build compiles only the modules that changed.
$(VENV)/installed: $(VENV)/created pyproject.toml setup.py $(SOURCES)
	@echo "Installing slipwatch into $(VENV). The first time, compiling takes a minute or two."
	$(PIP) --no-build-isolation .
	touch $@

$(VENV)/dev: $(VENV)/created pyproject.toml | $(VENV)/installed
	$(PIP) --no-build-isolation '.[dev]'
	touch $@

# Without npm, the tests that need these packages are skipped.
.PHONY: node-packages
node-packages: $(if $(shell command -v npm),tests/node_modules/installed)

tests/node_modules/installed: tests/package.json
	npm install --prefix tests --no-package-lock --no-audit --no-fund --no-update-notifier --ignore-scripts --loglevel error
	touch $@
