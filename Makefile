PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
# Tests start Python many times, so it may keep its bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2

.PHONY: install demo test test-all test-neo4j lint commands wheel neo4j

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	@$(BIN)/python examples/demo.py

test: $(INSTALLED)
	@echo "This leaves out the slow tests and those on Neo4j. 'make test-all' runs them too."
	$(PYTEST) --dist worksteal -m "not slow and not neo4j"

test-all: $(INSTALLED)
	$(PYTEST) --dist loadgroup

test-neo4j: $(INSTALLED)
	TRUNCOPT_REQUIRE_NEO4J=1 $(PYTEST) --dist loadgroup -m neo4j

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

commands: $(INSTALLED)
	$(BIN)/python -m tests.support.reference > docs/commands.md

wheel:
	.ci/check-wheel $(PYTHON)

neo4j: $(INSTALLED)
	$(BIN)/python -m tests.support.neo4j_server
