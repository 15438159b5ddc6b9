PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m uv pip install --quiet --compile-bytecode --python $(BIN)/python
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4

# The work is many small arrays, which extra threads only slow down.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo lab test test-products lint book site refresh wheel-check bench calibrate

demo: .venv/base-installed
	$(BIN)/repairkit report --dataset pumps_simulated --title "Pump reliability" \
		--repair-cost 2000 --pm-cost 400 --replacement-cost 18000 -o report.html

lab: .venv/lab-installed
	$(BIN)/repairkit lab

test: .venv/dev-installed
	$(PYTEST) --dist loadfile -m "not browser"
	$(PYTEST) --dist loadscope --nbval --nbval-current-env $$($(BIN)/python -m tools.notebooks list)

# What is built from the code: the book, the pages in a browser, and the installed package.
test-products: book wheel-check
	$(PYTEST) --dist loadfile -m browser

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

book: .venv/dev-installed
	$(BIN)/python -m tools.book

# PYODIDE=DIR takes Pyodide from a folder in place of its official address.
site: book
	$(BIN)/python -m tools.site $(if $(PYODIDE),--pyodide "$(PYODIDE)")

refresh: .venv/dev-installed
	$(BIN)/python -m tools.notebooks refresh

wheel-check: .venv/base-installed
	$(BIN)/python -m tools.check_install

bench: .venv/bench-installed
	$(BIN)/python -m benchmarks

calibrate: .venv/base-installed
	$(BIN)/python -m benchmarks.calibration --workers -1

.venv/created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	@touch $@

.venv/base-installed: pyproject.toml .venv/created
	$(INSTALL) -e .
	@touch $@

.venv/%-installed: pyproject.toml .venv/created
	$(INSTALL) -e ".[$*]"
	@touch $@
