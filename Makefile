PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# One BLAS thread a worker: more would only fight over the cores. Each worker takes a run of
# neighbouring tests, which share their models, and relieves the other when it has none left.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
PYTEST := -m pytest -n 2 --dist worksteal

.PHONY: benchmark demo figures test test-lowest lint tools

demo: $(VENV)/.package
	mkdir -p demo
	$(BIN)/epistab report zhang2017 --until 100 --seed 1 \
		--out demo/report.html --plots demo --plot-format png
	@echo "Open demo/report.html in a browser. Its plots, such as demo/simulation.png, are beside it."

figures: $(VENV)/.package
	$(BIN)/python docs/papers/figures.py

# jitcsde and jitcdde need a C compiler. Run this on a quiet machine.
benchmark: $(VENV)/.peers
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/run.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/work_precision.py

# Many tests start a process, and where Python may not cache bytecode, each would compile the
# package again.
test: $(VENV)/.tools
	$(BIN)/python -m compileall -q src
	$(ONE_THREAD) $(BIN)/python $(PYTEST)

# The oldest libraries allowed. They have wheels for Python 3.11.
test-lowest:
	$(PYTHON) -m venv $(VENV)-lowest
	$(VENV)-lowest/bin/python -m pip install --quiet -c constraints-lowest.txt --editable '.[all,dev]'
	$(ONE_THREAD) $(VENV)-lowest/bin/python $(PYTEST)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tools: $(VENV)/.tools

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) and sys.exit(); \
		sys.exit("epistab needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

$(VENV)/.tools: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[all,dev]'
	touch $(VENV)/.package $@

$(VENV)/.peers: $(VENV)/.package
	$(INSTALL) --editable '.[benchmark]'
	touch $@
