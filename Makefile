PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo ui test-cluster test test-live lint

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
