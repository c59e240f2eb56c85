PYTHON ?= python3
BIN := .venv/bin
FOLDERS := benchmarks cluster distributed masters problem subproblems

.PHONY: demo test test-windows compiled lint types imports view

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

types: .venv/installed-for-tests view
	cd build/view && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p slotwright

imports: .venv/installed-for-tests view
	cd build/view && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

# mypy and import-linter do not follow the package's folder mapping, so they get a copy in the installed shape.
view:
	rm -rf build/view && mkdir -p build/view
	tar -c --exclude __pycache__ slotwright | tar -x -C build/view
	tar -c --exclude __pycache__ $(FOLDERS) | tar -x -C build/view/slotwright

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m slotwright.warm_up
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
