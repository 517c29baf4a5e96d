.PHONY: page-network word-networks paper-benchmarks pdf-benchmarks
benchmarks: paper-benchmarks pdf-benchmarks

# Not among `models`: they take an hour and half an hour on one core, and learn from no labels.
LESSON_DATA := $(DATA)/ptbxl $(DATA)/chapman

page-network: .venv/.dev .venv/.cnn $(LESSON_DATA)
	$(BIN)/python -m cardiomotif_train.paper.digitiser.training page $(LESSON_DATA) -o $(MODELS)

word-networks: .venv/.dev .venv/.cnn $(LESSON_DATA)
	$(BIN)/python -m cardiomotif_train.paper.digitiser.training words $(LESSON_DATA) -o $(MODELS)

paper-benchmarks: .venv/.dev $(addprefix $(DATA)/,photos rendered wild reports ptbxl)
	$(BIN)/python benchmarks/paper_accuracy.py $(DATA) $(SHARED)/tools/score_traces.py build/paper
	$(BIN)/python benchmarks/paper_simulated.py $(DATA)
	$(BIN)/python benchmarks/paper_speed.py $(DATA)

pdf-benchmarks: .venv/.dev $(addprefix $(DATA)/,formats cases chapman cinc2017)
	$(BIN)/python benchmarks/paper_pdfs.py $(DATA)

docs/pictures/digitize.jpg: benchmarks/paper_picture.py | .venv/.dev
	$(BIN)/python $< $@
