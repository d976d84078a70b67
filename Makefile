PYTHON ?= python3
BIN := .venv/bin
# The tests run side by side, so each keeps to one core.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

.PHONY: demo explore test test-slow test-long lint wheel-check lowest-check bench notebooks

demo: .venv/.core
	$(BIN)/meandyn validate meandyn/examples/exchange.toml --engine simpy --replications 8 --out out/demo

explore: .venv/.explore
	$(BIN)/meandyn explore

test: .venv/.test
	$(PYTEST)

test-slow: .venv/.test
	$(PYTEST) -m slow

test-long: .venv/.test
	$(PYTEST) -m long

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/.lint
	bash .ci/check-wheel "$(CURDIR)/$(BIN)/python"

lowest-check:
	bash .ci/check-lowest $(PYTHON)

bench: .venv/.bench
	$(BIN)/python -m benchmarks

notebooks: .venv/.test
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter-execute --inplace notebooks/*.ipynb

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "meandyn needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/.explore .venv/.test .venv/.lint .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
