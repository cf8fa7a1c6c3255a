PYTHON ?= python3
BIN := .venv/bin
UV_VERSION := 0.13.15
# This file must work with GNU make 3.81, which macOS has. The redirection makes old versions use a shell.
OWN_UV := $(if $(shell command -v uv 2>/dev/null),,.tools/bin/uv)
UV := $(or $(OWN_UV),uv)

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

lock: | $(OWN_UV)  ## Pin the dependencies again after a change to pyproject.toml.
	$(UV) pip compile --quiet --universal --python-version 3.11 --extra test --no-header \
		--output-file requirements.lock pyproject.toml

.venv/installed: pyproject.toml requirements.lock | $(OWN_UV)
	$(UV) venv --quiet --allow-existing --python '>=3.11' .venv
	@$(UV) pip install --python .venv --compile-bytecode --only-binary :all: --requirement requirements.lock \
		|| { echo "Could not install the dependencies. If a wheel is missing: Prosperity needs Linux with glibc on" \
			"x86-64 or ARM64, or macOS on Apple silicon with a Python for ARM64. On an Intel Mac, use a Linux" \
			"virtual machine or a team's dashboard."; exit 1; }
	$(UV) pip install --quiet --python .venv --no-deps --no-build-isolation --editable .
	@touch $@

# Debian's Python has pip or venv only where its package was added, so try both.
.tools/bin/uv:
	@$(PYTHON) -m pip install --quiet --target .tools uv==$(UV_VERSION) \
		|| { $(PYTHON) -m venv --clear .tools && .tools/bin/pip install --quiet uv==$(UV_VERSION); } \
		|| { echo "Could not install uv. Install it (https://docs.astral.sh/uv/) or python3-pip, then run make again."; exit 1; }
