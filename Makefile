PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo ui test-cluster test test-live test-versions lint

install: .venv/installed

# uv resolves Airflow's dependencies in seconds, and bytecode halves every Airflow start.
.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable ".[dev]"
	touch $@

demo: install
	@$(BIN)/python -m devtools.demo

ui: install
	@$(BIN)/python -m devtools.ui $(if $(PORT),--port $(PORT))

test: install
	$(BIN)/schedopt compile
	$(BIN)/pytest -q -n 2 --dist loadfile

test-live: install
	$(BIN)/schedopt compile
	$(BIN)/pytest -q -m live

# Celery gets an environment of its own, so that the other tests run without it.
.venv-cluster/installed: .venv/installed
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-cluster
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-cluster/bin/python \
		--editable . --group cluster
	touch $@

# Needs Debian's packages: apt-get install redis-server postgresql
test-cluster: .venv-cluster/installed
	.venv-cluster/bin/schedopt compile
	$(BIN)/pytest -q -m cluster

# For example: make test-versions VERSIONS="2.11.1 3.3.1"
ALL_VERSIONS := $(shell ls tests/constraints | sed -n 's/airflow-\(.*\)\.txt/\1/p' | sort -V)
VERSIONS ?= $(ALL_VERSIONS)
OLDEST := $(firstword $(ALL_VERSIONS))
AIRFLOW_SIDE := $(addprefix tests/,dags operators plugins priorities sensors triggers test_replanning.py test_watch.py)
LIBRARY_SIDE := $(addprefix tests/,formats store solver/test_machine.py analysis/test_solve.py)

test-versions: $(VERSIONS:%=test-airflow-%)

test-airflow-%: .venv-airflow-%/installed
	$(<D)/bin/schedopt compile
	$(<D)/bin/pytest -q -n 2 --dist loadfile --disable-warnings -m '' --ignore-glob '*_live_*' \
		tests/live/test_every_version.py $(AIRFLOW_SIDE) $(ALSO)

# The oldest Airflow gets the lowest version of every library, and that numba a folder of its own.
test-airflow-$(OLDEST): ALSO = $(LIBRARY_SIDE)
test-airflow-$(OLDEST): export NUMBA_CACHE_DIR = $(CURDIR)/.venv-airflow-$(OLDEST)/compiled
.venv-airflow-$(OLDEST)/installed: LOWEST = --constraint $(@D)/lowest.txt

.PRECIOUS: .venv-airflow-%/installed
.venv-airflow-%/installed: tests/constraints/airflow-%.txt pyproject.toml | install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(@D)/lowest.txt
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(@D)/bin/python \
		--constraint $< $(LOWEST) --editable . --group versions
	touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make benchmark DATA=folder ARGS="--suites teams risk --solvers schedopt heft"
.PHONY: benchmark
benchmark: install .venv-peers/installed
	@$(BIN)/python -m benchmarks $(if $(DATA),--data "$(DATA)") $(ARGS)

.venv-peers/installed: benchmarks/peers.txt | install
	test -x .venv-peers/bin/python || $(PYTHON) -m venv .venv-peers
	$(BIN)/uv pip install --quiet --python .venv-peers/bin/python --requirement $<
	touch $@
