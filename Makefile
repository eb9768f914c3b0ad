PYTHON ?= python3
BIN := .venv/bin
UV := $(shell command -v uv || echo .tools/bin/uv)

.PHONY: demo test test-servers flink lint benchmark docs lock

demo: .venv/.ready
	$(BIN)/brakeline demo

test: .venv/.ready
	$(BIN)/python -m compileall -q brakeline expectations transforms pipelines
	$(BIN)/pytest -n 2 --dist loadfile -m "not server"

# These tests start Flink, PostgreSQL, an S3 server and Azurite. `.ci/run` shows what to install.
test-servers: .venv/.ready flink
	$(BIN)/pytest -n 2 --dist loadfile -m server

flink: .venv/.ready
	$(BIN)/python -m pipelines.flink.fetch

lint: .venv/.ready tools/eslint/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	tools/eslint/node_modules/.bin/eslint -c tools/eslint/eslint.config.mjs brakeline/report/site/web

tools/eslint/node_modules: tools/eslint/package-lock.json
	npm ci --silent --prefix tools/eslint
	touch $@

benchmark: .venv/.ready
	$(BIN)/python -m benchmarks.speed $(FLAGS)
	$(BIN)/python -m benchmarks.formats
	$(BIN)/python -m benchmarks.long_recording

docs: .venv/.ready
	$(BIN)/python -m docs.make_tables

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
