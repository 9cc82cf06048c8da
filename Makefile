PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

# The tests start hundreds of processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-long test-lowest test-rules airline bench faults image pin lint format lock

run: $(VENV)/.service  ## Serve a day of synthetic flights; ARGS="--port 8080" passes options
	$(BIN)/upgrade-service serve --demo $(ARGS)

test: $(VENV)/.dev  ## Run the tests; ARGS="-k party" passes options
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

test-long: $(VENV)/.dev  ## Rerun the lab's long seeded runs, and check the figures that the docs print
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m long --timeout 900 $(ARGS)

test-lowest: $(BIN)/python  ## Run the tests at the lowest versions that pyproject.toml allows
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	@# The test tools have no floors, and installing them keeps the versions that are there.
	$(BIN)/uv pip install --quiet --python $(LOWEST) --editable '.[dev]'
	$(LOWEST)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

test-rules: $(VENV)/.dev  ## Test the engine and the rules alone, with no server
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 tests/matching tests/clearing $(ARGS)

airline: $(VENV)/.dev  ## Fly 2,000 simulated days, and check every seat and payment
	$(BIN)/python -m tests.airline $(ARGS)

bench: $(VENV)/.bench  ## Measure speed and memory; ARGS="--only clear" picks a part
	$(BIN)/python -m tests.benchmarks $(ARGS)

faults: $(VENV)/.dev  ## Break things under load, and check that nothing was lost
	$(BIN)/python -m tests.faults $(ARGS)

image: $(VENV)/.service  ## Build the container image and clear a flight in it; as root on Debian
	PYTHON=$(BIN)/python deploy/try-image.sh

pin: $(VENV)/.dev  ## Record a release for the tests to hold: COMMIT=d5f5361
	$(BIN)/python -m tests.releases $(COMMIT)

lint: $(VENV)/.dev  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/biome ci --config-path .biome.json --error-on-warnings --colors=off

format: $(VENV)/.dev  ## Mend what ruff and Biome can
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .
	$(BIN)/biome check --config-path .biome.json --write

lock: $(BIN)/python  ## Resolve pyproject.toml into requirements.lock
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --all-extras --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock pyproject.toml

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.service: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --no-compile --editable '.[dev]'
	@touch $@ $(VENV)/.service

$(VENV)/.bench: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) --editable '.[bench]'
	@touch $@ $(VENV)/.service
