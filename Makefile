# Every target sets up what it needs in .venv. Those that read real recordings need the folder $(SHARED).
PYTHON ?= python3
SHARED ?= ../shared
BIN := .venv/bin
DATA := build/data
MODELS := edge/cardiomotif/models

.PHONY: demo test lint models

demo: .venv/.all
	$(BIN)/cardiomotif demo --output build/demo

test: lint
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Each file adds its targets, and those that retrain a shipped model to `models`.
include $(wildcard make/*.mk)

$(DATA)/%:
	$(PYTHON) $(SHARED)/data/unpack $(DATA) $*

$(BIN)/python:
	$(PYTHON) -m venv .venv

# .venv/.NAME stands for the package being installed with the extra NAME.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
