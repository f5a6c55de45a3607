# Each target creates .venv and installs what it needs.

PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
EXPERIMENT ?= experiments/rogers_prcc.toml
ARM_TESTS ?= tests/solver tests/expressions/test_operators.py tests/test_compiling.py

.PHONY: run test slow lint browser docs notebooks wheel arm results bench

run: .venv/with-nothing
	$(BIN)/python -m hpvsens.run $(EXPERIMENT)

test: .venv/with-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

slow: .venv/with-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 -m slow

lint: .venv/with-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/python -m check_jsonschema --builtin-schema vendor.github-workflows .github/workflows/tests.yml

browser: .venv/with-dev
	$(BIN)/python -m pytest -q -m browser

docs: .venv/with-docs
	$(BIN)/python -m mkdocs build --strict

wheel: .venv/with-dev
	$(BIN)/python -m pytest -q -m packaging

arm: .venv/pyvenv.cfg
	bash tests/arm.sh $(BIN)/python $(ARM_TESTS)

notebooks: .venv/with-dev
	$(BIN)/python notebooks/execute.py

results: .venv/with-nothing
	$(BIN)/python results/make_reference.py

bench: .venv/with-bench
	$(BIN)/python benchmarks/all.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/with-%: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter nothing,$*),,[$*])"
	$(BIN)/python -c "open('$@', 'w').close()"
