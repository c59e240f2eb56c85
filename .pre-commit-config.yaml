# The project's own tools, from .venv, so that a commit is checked exactly as CI checks it. Install with `make hooks`.
repos:
  - repo: local
    hooks:
      - { id: format, name: ruff format, entry: .venv/bin/ruff format, language: system, types: [python] }
      - { id: lint, name: ruff check, entry: .venv/bin/ruff check --fix, language: system, types: [python] }
      - { id: types, name: mypy, entry: make types, language: system, types: [python], pass_filenames: false }
      - { id: imports, name: import-linter, entry: make imports, language: system, types: [python], pass_filenames: false }
