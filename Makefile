PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -q -n 2 --dist loadgroup

.PHONY: help demo test quick test-windows compiled format lint types imports front-end docs hooks

help: ## List these commands
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

demo: .venv/installed ## Plan a hospital's day, on Ray with two workers where Ray is installed
	rm -rf build/demo
	$(BIN)/slotwright example hospital-day build/demo
	$(BIN)/slotwright plan build/demo/problem.toml $$($(BIN)/pip show --quiet ray 2>/dev/null && echo --workers 2) --out build/demo/plan

test: compiled ## Run every test
	$(PYTEST)

quick: compiled ## Run the tests that take about a minute together
	HYPOTHESIS_PROFILE=glance $(PYTEST) -m "not slow"

test-windows: .venv/installed-for-tests ## Run the commands and readers on a Windows Python, under Wine
	tests/windows/run.sh $(BIN)/python

compiled: .venv/installed-for-tests ## Compile every kernel
	$(BIN)/python -m slotwright.warm_up --all

format: .venv/installed-for-tests ## Format the code, and mend what ruff can
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

lint: .venv/installed-for-tests ## Check the code with ruff
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/installed-for-tests ## Check the source with mypy
	$(BIN)/mypy -p slotwright

imports: .venv/installed-for-tests ## Check the layers with import-linter
	$(BIN)/lint-imports --no-cache --no-logo

front-end: node_modules/.installed ## Check the page's JavaScript and CSS with Biome and TypeScript; needs npm
	node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc --project jsconfig.json

docs: compiled ## Build the documentation site in build/site, offline
	$(BIN)/mkdocs build --strict

hooks: .venv/installed-for-tests ## Have git run the checks before each commit
	$(BIN)/pre-commit install

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,docs]'
	touch $@

node_modules/.installed: package-lock.json
	npm ci --silent --ignore-scripts --no-audit --no-fund
	touch $@
