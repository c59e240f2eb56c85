PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-windows compiled lint types imports

demo: .venv/installed
	rm -rf build/demo
	$(BIN)/slotwright example surgical-day build/demo
	$(BIN)/slotwright plan build/demo/problem.toml $$($(BIN)/pip show --quiet ray 2>/dev/null && echo --workers 2) --out build/demo/plan

test: compiled
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

test-windows: .venv/installed-for-tests
	tests/windows/run.sh $(BIN)/python

compiled: .venv/installed-for-tests
	$(BIN)/python -m slotwright.warm_up --all

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/installed-for-tests
	$(BIN)/mypy -p slotwright

imports: .venv/installed-for-tests
	$(BIN)/lint-imports --no-cache --no-logo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m slotwright.warm_up
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
