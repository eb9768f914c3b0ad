PYTHON ?= python3
BIN := .venv/bin
UV := $(shell command -v uv || echo .tools/bin/uv)

.PHONY: demo test lint benchmark docs lock

demo: .venv/.ready
	$(BIN)/brakeline demo

test: .venv/.ready
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.ready
	$(BIN)/python -m benchmarks.speed $(FLAGS)
	$(BIN)/python -m benchmarks.formats
	$(BIN)/python -m benchmarks.long_recording

docs: .venv/.ready
	$(BIN)/python docs/make_tables.py > docs/reference/tables.md

lock: | $(UV)
	$(UV) pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.lock

# The system's certificates are trusted, as pip's are, so that a company proxy works.
.venv/.ready: pyproject.toml requirements.lock | $(UV)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) .venv
	UV_SYSTEM_CERTS=true $(UV) pip install --quiet --python $(BIN)/python -r requirements.lock -e .
	touch $@

.tools/bin/uv:
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv
