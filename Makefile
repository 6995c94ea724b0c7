PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint reproduce bench test-slurm

demo: .venv/installed
	mkdir -p build
	$(BIN)/ruinlab run configs/endpoint_table_2_1.yaml --out build/endpoint_table_2_1.zarr
	$(BIN)/ruinlab summary build/endpoint_table_2_1.zarr --best mae --columns estimator
	$(BIN)/ruinlab report build/endpoint_table_2_1.zarr --out build/endpoint_table_2_1.html

test: lint
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reproduce: .venv/installed-dev
	$(BIN)/pytest -q tests/studies --full

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

test-slurm: .venv/installed-dev
	$(BIN)/pytest -q -m slurm

.venv/installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch .venv/installed $@
