VENV = .venv
EXTRAS = rl,cluster,dev
TESTS = tests

ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS = Scripts
else
PYTHON ?= python3
SCRIPTS = bin
endif
BIN = $(VENV)/$(SCRIPTS)
PYTEST = pytest -q -n auto --maxprocesses 4 --dist loadfile $(TESTS)

.PHONY: demo test test-lowest test-newest bench clean

demo: $(VENV)/installed
	$(BIN)/maintgym demo

test: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/$(PYTEST)

# The tests at each end of the ranges in pyproject.toml, in a fresh environment with its own compiled kernels.
test-lowest: PINS = -c build/lowest.txt
test-lowest: build/lowest.txt
test-lowest test-newest:
	$(PYTHON) -m venv --clear build/$@
	build/$@/$(SCRIPTS)/pip install -q --no-compile $(PINS) -e ".[$(EXTRAS)]"
	NUMBA_CACHE_DIR="$(CURDIR)/build/$@/kernels" build/$@/$(SCRIPTS)/$(PYTEST)

build/lowest.txt: pyproject.toml
	mkdir -p build
	$(PYTHON) tests/lowest_versions.py $@

bench: $(VENV)/installed
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf .venv build maintgym-demo

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -c constraints.txt -e ".[$(EXTRAS)]"
	touch $@
