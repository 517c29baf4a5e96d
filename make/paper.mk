.PHONY: page-network paper-benchmarks
benchmarks: paper-benchmarks

# Not among `models`: it takes over an hour on one core, and learns from no labels.
page-network: .venv/.cnn $(DATA)/ptbxl $(DATA)/chapman
	$(BIN)/python -m cardiomotif_train.paper.digitiser.training $(DATA)/ptbxl $(DATA)/chapman -o $(MODELS)

paper-benchmarks: .venv/.dev $(addprefix $(DATA)/,photos rendered wild reports ptbxl)
	$(BIN)/python benchmarks/paper_accuracy.py $(DATA) $(SHARED)/tools/score_traces.py build/paper
	$(BIN)/python benchmarks/paper_simulated.py $(DATA)
	$(BIN)/python benchmarks/paper_speed.py $(DATA)

docs/pictures/digitize.jpg: benchmarks/paper_picture.py | .venv/.dev
	$(BIN)/python $< $@
