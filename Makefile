PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-oldest lint bench stress docs clean

run: .venv/installed
	mkdir -p build
	$(BIN)/remez design specs/anti_alias.toml -o build/anti_alias.h -o build/anti_alias.csv -o build/anti_alias.json

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto -m "not slow"

test-slow: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto -m slow

# The quick tests again, on the oldest version of each dependency. Those have wheels for Python 3.10 and 3.11.
test-oldest: .venv-oldest/installed
	OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/python -m pytest -q -n auto -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench
	$(BIN)/python -m compileall -q remezcli
	$(BIN)/python benchmarks/speed.py

stress: .venv/installed
	$(BIN)/python benchmarks/everyday.py --harsh --count 1000 --seconds 600 $(STRESS)

docs: .venv/installed-plot
	$(BIN)/python docs/generate.py
	$(BIN)/remez plot --fs 48k --lowpass 8k --taps 63 -o docs/lowpass.png

clean:
	rm -rf build dist *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q remezcli
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	$(BIN)/python -m compileall -q remezcli
	touch $@

.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/constraints.txt --editable ".[dev]"
	touch $@
