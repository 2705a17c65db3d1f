# Each target makes the environment that it needs, from nothing but Python 3.11 or later.

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generate test-engines test-oldest test-browser test-wheel bench

demo: .venv/installed
	mkdir -p build
	$(BIN)/lifesql run data/synthetic_panel.csv --db build/demo.duckdb --export build/demo --report build/demo.html

test: .venv/installed-test
	$(BIN)/pytest -n auto

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

generate: .venv/installed
	$(BIN)/python -m tools.generate

# Needs Java, for Spark.
test-engines: .venv-engines/installed
	.venv-engines/bin/pytest -m engines

test-oldest: .venv/installed .venv-oldest/installed
	.venv-oldest/bin/pytest -n auto tests/macros tests/runner
	bash .ci/check_oldest_client.sh

# Needs Chromium on the PATH.
test-browser: .venv/installed-test .venv/installed-browser
	$(BIN)/pytest -m browser

test-wheel: .venv/installed
	$(BIN)/python .ci/check_installs.py

bench: .venv/installed-bench
	$(BIN)/python -m pip install --quiet lifetables || echo "The lifetables package did not install: it is left out."
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --editable '.[report]'
	touch $@

# One for each dependency group in pyproject.toml.
.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --group $*
	touch $@

# These groups pin versions that the others cannot share.
.venv-oldest/installed .venv-engines/installed: .venv-%/installed: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --upgrade 'pip>=25.1'
	.venv-$*/bin/python -m pip install --quiet --editable '.[report]' --group $*
	touch $@
