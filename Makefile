PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
CORPORA ?= ../shared/corpora
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
# pip would compile on one core, and the libraries' own tests too. Some files are for newer Pythons.
COMPILE = $(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib src || true

.PHONY: demo test lint docs benchmarks pt pt-large

demo: $(VENV)/.runtime
	$(BIN)/etiqueta tag data/sample.txt

# One thread a worker: the tests' tensors are small, and the cores are better spent on workers.
test: $(VENV)/.development
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.development
	$(BIN)/mkdocs build --strict

benchmarks: $(VENV)/.development
	$(BIN)/python -m benchmarks.shipped pt --corpora $(CORPORA)

pt: $(VENV)/.development
	$(BIN)/python checkpoints/build_pt.py $(CORPORA)

pt-large: $(VENV)/.development
	$(BIN)/python checkpoints/build_pt_large.py $(CORPORA)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	$(COMPILE)
	touch $@

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	$(COMPILE)
	touch $@ $(VENV)/.runtime
