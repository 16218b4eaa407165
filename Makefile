PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
GENERATORS := $(VENV)/generators
# Python compiles what it imports, which is a small part of what is installed.
PIP_INSTALL := install --quiet --disable-pip-version-check --no-compile
INSTALL := $(BIN)/python -m pip $(PIP_INSTALL)
# Without the cache, each process that the tests start would compile SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve test pytest lint openapi async-client constraints generators

# Locate the scatterers of the paper's Example 1 through a service started for the purpose.
demo: $(VENV)/runtime.stamp
	$(BIN)/python examples/demo.py

# Options go in ARGS, as in: make serve ARGS="--port 9000"
serve: $(VENV)/runtime.stamp
	$(BIN)/mfmusic serve $(ARGS)

test: lint pytest

# A file stays on one pytest process, so that its fixtures start their servers once.
pytest: $(VENV)/dev.stamp generators
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# Beside the tests, as in `make -j 2 test`, mypy takes the time that they leave.
lint: $(VENV)/dev.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	nice $(BIN)/mypy
	$(BIN)/lint-imports

openapi: $(VENV)/runtime.stamp
	$(BIN)/python -m mfmusic.api.openapi

async-client: $(VENV)/dev.stamp
	$(BIN)/python client/derive_async.py

# Pin what pyproject.toml needs, for every platform and every Python from 3.11.
# Existing pins are kept; ARGS=--upgrade moves them.
constraints: | $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--quiet --no-header --no-annotate --output-file constraints.txt $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mfmusic needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	@# A current pip installs the rest about twice as fast as the one that Python 3.11 bundles.
	@# Python's own pip, if it has one, fetches it sooner than the bundled one is unpacked.
	{ $(PYTHON) -m venv --without-pip $(VENV) && $(PYTHON) -m pip --python $@ $(PIP_INSTALL) pip 2>/dev/null; } \
		|| { $(PYTHON) -m venv $(VENV) && $(INSTALL) --upgrade pip; } || { rm -f $@; exit 1; }

$(VENV)/runtime.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

# pip uses one core, so with `make -j 2` each half of the pinned packages gets a pip of its own.
$(VENV)/pins-%.stamp: constraints.txt | $(BIN)/python
	awk 'NR % 2 == $*' constraints.txt > $(VENV)/pins-$*.txt
	$(INSTALL) --no-deps --requirement $(VENV)/pins-$*.txt
	@touch $@

$(VENV)/dev.stamp: pyproject.toml $(VENV)/pins-0.stamp $(VENV)/pins-1.stamp
	$(INSTALL) --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/runtime.stamp

# The tools with which tests/generated makes clients. Without npm, the TypeScript test is skipped.
generators: $(GENERATORS)/python.stamp $(if $(shell command -v npm),$(GENERATORS)/npm.stamp)

# In an environment of its own, since its requirements conflict with constraints.txt.
$(GENERATORS)/python.stamp: tests/generated/python/requirements.txt | $(BIN)/python
	$(BIN)/python -m venv --without-pip $(GENERATORS)/python
	$(BIN)/python -m pip --python $(GENERATORS)/python/bin/python $(PIP_INSTALL) --requirement $<
	@touch $@

$(GENERATORS)/npm.stamp: $(addprefix tests/generated/typescript/,package.json package-lock.json) | $(BIN)/python
	mkdir -p $(GENERATORS)
	cp $^ $(GENERATORS)
	cd $(GENERATORS) && npm ci --loglevel error --ignore-scripts --no-audit --no-fund
	@touch $@
