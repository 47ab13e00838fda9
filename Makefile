PYTHON ?= python3
PYTHON_NEWEST ?= python3.13
BIN := .venv/bin
# The sampler, the flows, and every species' fit in the demo.
CORE := tests/flows/examples/test_demo.py tests/models/sampling \
	tests/flows/service/test_flows.py tests/flows/service/test_pool.py

# Tests start many processes, and each would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-slow test-newest lint pins

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

demo: setup
	$(BIN)/tundracast demo

test: setup
	$(BIN)/pytest -n 2 --dist loadfile

test-slow: setup
	$(BIN)/pytest -n 2 --dist loadfile -m slow

# Python 3.12 and later get other major versions of PyMC, PyTensor and ArviZ.
test-newest: .venv-newest/installed
	.venv-newest/bin/pytest -n 2 --dist loadfile $(CORE) -m ""

.venv-newest/installed: pyproject.toml constraints.txt
	$(PYTHON_NEWEST) -m venv .venv-newest
	.venv-newest/bin/python -m pip install --quiet --no-compile -c constraints.txt -e ".[dev]"
	touch $@

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Needs uv. One file serves every platform and Python version.
pins:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt
