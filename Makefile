PYTHON ?= python3
PORT ?=
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test test-long test-engine programs lint generated benchmarks

# Installs, starts the service, solves an example through it, and keeps serving.
run: .venv/.runtime
	@$(BIN)/gridfront warm
	@$(BIN)/python scripts/first_run.py $(PORT)

# The tests start hundreds of processes, which must not each compile the source again.
test: .venv/.dev programs
	@$(BIN)/python -m compileall -q engine store sites worker service migrations
	@$(BIN)/gridfront warm
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# What takes too long for every change: more seeds, and weeks of simulated time.
test-long: .venv/.dev programs
	@$(BIN)/gridfront warm
	$(BIN)/python -m pytest --numprocesses 2 -m long

# The engine alone, with no servers and no browser.
test-engine: .venv/.dev
	@$(BIN)/python -m gridfront.solvers.warming dynamic
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile tests/engine

# Programs that the tests drive. They are installed only where that needs no password, as in a container.
programs:
	-@sh scripts/install_test_programs.sh

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the files that are made from the source.
generated: .venv/.dev
	$(BIN)/python scripts/openapi_document.py > openapi.json
	$(BIN)/python scripts/request_reference.py > docs/request.md

benchmarks: .venv/.benchmarks
	@$(BIN)/gridfront warm
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Gridfront into .venv"
	@$(INSTALL) --editable .
	@touch $@

.venv/.dev .venv/.benchmarks: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/.runtime
