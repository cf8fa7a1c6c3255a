PYTHON ?= python3
BIN := .venv/bin
UV_VERSION := 0.13.15
UV := $(or $(shell command -v uv),.tools/bin/uv)

# The tests start many processes, and each would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: up test lint bench install lock

up: install  ## Start the database, broker, workers and dashboard. Flags go in ARGS.
	@exec $(BIN)/prosperity up $(ARGS)

test: install  ## Run every test.
	@$(BIN)/python -m tests.prerequisites
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: install  ## Check style, types and the direction of imports.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install  ## Measure speed and scale. ARGS="kernel queue" picks parts.
	$(BIN)/python -m benchmarks $(ARGS)

install: .venv/installed

lock: | $(UV)  ## Pin the dependencies again after a change to pyproject.toml.
	$(UV) pip compile --quiet --universal --python-version 3.11 --extra test --no-header \
		--output-file requirements.lock pyproject.toml

.venv/installed: pyproject.toml requirements.lock | $(UV)
	$(UV) venv --quiet --allow-existing --python '>=3.11' .venv
	$(UV) pip install --python .venv --compile-bytecode --requirement requirements.lock
	$(UV) pip install --quiet --python .venv --no-deps --no-build-isolation --editable .
	@touch $@

# Debian's Python has pip or venv only where its package was added, so try both.
.tools/bin/uv:
	$(PYTHON) -m pip install --quiet --target .tools uv==$(UV_VERSION) \
		|| { $(PYTHON) -m venv --clear .tools && .tools/bin/pip install --quiet uv==$(UV_VERSION); } \
		|| { echo "Could not install uv. Install it (https://docs.astral.sh/uv/) or python3-pip, then run make again."; exit 1; }
