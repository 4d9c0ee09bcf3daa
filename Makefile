PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
CORPORA ?= ../shared/corpora
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint benchmarks pt

demo: $(VENV)/.runtime
	$(BIN)/etiqueta tag data/sample.txt

# One thread a worker: the tests' tensors are small, and the cores are better spent on workers.
test: $(VENV)/.development
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(VENV)/.development
	$(BIN)/python -m benchmarks.crf --corpora $(CORPORA)

pt: $(VENV)/.runtime
	$(BIN)/python checkpoints/build_pt.py $(CORPORA)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.runtime
