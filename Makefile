PYTHON ?= python3
BIN := .venv/bin
# The tests start dozens of Python processes, which are quicker with bytecode and no BLAS threads.
# Files keep their order, so that each worker starts its browser and its server only once.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
PIP_INSTALL := $(BIN)/python -m pip install
# uv is several times as quick as pip, but does not read pip's settings for mirrors.
UV_INSTALL := $(PIP_INSTALL) --quiet uv && $(BIN)/uv pip install --python $(BIN)/python --only-binary llvmlite,numba

.PHONY: run test test-quick lint lint-python lint-js docs site

run: .venv/installed
	PYTHONDONTWRITEBYTECODE= $(BIN)/spdm app $(ARGS)

test: .venv/compiled
	sh tests/install_browser.sh $(BIN)/python
	$(PYTEST) $(ARGS)

test-quick: .venv/compiled
	$(PYTEST) @tests/quick.args $(ARGS)

lint: lint-python lint-js

lint-python: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-js: node_modules/.package-lock.json
	npm run --silent lint

docs: .venv/installed-dev
	$(BIN)/mkdocs build

site: .venv/installed-dev
	WHOLE_SITE=1 $(BIN)/mkdocs build
	$(BIN)/spdm lessons --out build/site/lessons
	$(BIN)/spdm solve sample:porto-alegre --out build/porto-alegre.json
	$(BIN)/spdm report sample:porto-alegre build/porto-alegre.json --out build/site/porto-alegre.html

node_modules/.package-lock.json: package-lock.json
	@command -v npm >/dev/null || { echo "Linting JavaScript needs Node.js 20.10 or later. make lint-python does not."; exit 1; }
	npm ci --ignore-scripts --no-audit --no-fund

.venv/compiled: .venv/installed-dev $(shell find spdm_core -name '*.py')
	$(BIN)/spdm compile
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("spdm needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(UV_INSTALL) -e . || $(PIP_INSTALL) -r requirements.txt
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(UV_INSTALL) --compile-bytecode -e '.[dev]' || $(PIP_INSTALL) --prefer-binary -e '.[dev]'
	touch $@ .venv/installed
