# Every target sets up what it needs in .venv. Those that read real recordings need the folder $(SHARED).
PYTHON ?= python3
SHARED ?= ../shared
BIN := .venv/bin
DATA := build/data
MODELS := edge/cardiomotif/models

.PHONY: demo test lint models heart-sound sound-gate

demo: .venv/.all
	$(BIN)/cardiomotif demo --output build/demo

test: lint
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

models: heart-sound sound-gate

heart-sound: .venv/.dev $(DATA)/circor
	$(BIN)/cardiomotif train $(DATA)/circor --recipe heart-sound --target murmur \
	  --learn-from murmur=murmur_at_site --where 'murmur!=unknown' --sensitivity 0.8 \
	  --credit 'The CirCor DigiScope data set (Oliveira et al. 2022), under ODC-By 1.0.' -o $(MODELS)/heart-sound.cmb

sound-gate: .venv/.dev $(DATA)/circor $(DATA)/pascal-b
	$(BIN)/python -m cardiomotif_train.sound.gate $(DATA)/circor $(DATA)/pascal-b

$(DATA)/%:
	$(PYTHON) $(SHARED)/data/unpack $(DATA) $*

$(BIN)/python:
	$(PYTHON) -m venv .venv

# .venv/.NAME stands for the package being installed with the extra NAME.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
