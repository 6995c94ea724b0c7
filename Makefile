PYTHON ?= python3
NEWEST_PYTHON ?= 3.14
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

# What other platforms and versions are most likely to break.
EXECUTORS := tests/scheduler/executors
WINDOWS_TESTS := $(EXECUTORS)/test_local.py $(EXECUTORS)/test_orphans.py tests/app/test_consoles.py \
	tests/scheduler/run/test_kills.py tests/scheduler/store/test_lock.py tests/core/test_kernels.py
VERSION_TESTS := $(EXECUTORS)/test_local.py $(EXECUTORS)/test_dask_internals.py \
	$(EXECUTORS)/test_deliveries.py tests/core/test_kernels.py tests/core/test_streams.py \
	tests/core/loading tests/scheduler/store/test_format.py tests/scheduler/study/test_study_file.py \
	tests/scheduler/results/test_dataset.py tests/app/test_commands.py tests/app/fit/test_command.py

.PHONY: demo test lint docs pictures reproduce bench test-slurm test-hosts test-windows test-versions

demo: .venv/installed
	mkdir -p build
	$(BIN)/ruinlab run configs/endpoint_table_2_1.yaml --out build/endpoint_table_2_1.zarr
	$(BIN)/ruinlab summary build/endpoint_table_2_1.zarr --best mae --columns estimator
	$(BIN)/ruinlab report build/endpoint_table_2_1.zarr --out build/endpoint_table_2_1.html

test: lint docs
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build

pictures: .venv/installed-dev
	$(BIN)/python docs/tools/pictures.py

reproduce: .venv/installed-dev
	$(BIN)/pytest -q tests/studies --full

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

test-slurm: .venv/installed-dev
	$(BIN)/pytest -q -m slurm

test-hosts: .venv/installed-dev
	$(BIN)/pytest -q -m hosts $(EXECUTORS)

test-windows: .venv/installed-dev
	tests/support/wine.sh -m pytest -q -p no:cacheprovider $(WINDOWS_TESTS)

test-versions: .venv/installed-dev
	tests/support/versions.sh lowest-direct $(BIN)/python $(VERSION_TESTS)
	tests/support/versions.sh highest $(NEWEST_PYTHON) $(VERSION_TESTS)

.venv/installed: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch .venv/installed $@
