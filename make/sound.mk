.PHONY: heart-sound sound-gate sound-benchmarks sound-figures
models: heart-sound sound-gate
benchmarks: sound-benchmarks

heart-sound: .venv/.dev $(DATA)/circor
	$(BIN)/cardiomotif train $(DATA)/circor --recipe heart-sound --target murmur \
	  --learn-from murmur=murmur_at_site --where 'murmur!=unknown' --sensitivity 0.8 \
	  --credit 'The CirCor DigiScope data set (Oliveira et al. 2022), under ODC-By 1.0.' -o $(MODELS)/heart-sound.cmb

sound-gate: .venv/.dev $(DATA)/circor $(DATA)/pascal-b
	$(BIN)/python -m cardiomotif_train.sound.quality.heart_detector $(DATA)/circor $(DATA)/pascal-b

sound-benchmarks: .venv/.benchmarks $(addprefix $(DATA)/,circor pascal-a pascal-b)
	$(BIN)/python benchmarks/sound_speed.py $(DATA)
	$(BIN)/python benchmarks/sound_robustness.py $(DATA)

sound-figures: .venv/.dev $(DATA)/circor $(DATA)/pascal-b
	$(BIN)/cardiomotif evaluate $(DATA)/pascal-b --where noisy=no --folds 10 --split record --recipe sax-motifs
	$(BIN)/cardiomotif evaluate $(DATA)/pascal-b --where noisy=no --folds 10 --recipe heart-sound
	$(BIN)/cardiomotif evaluate $(DATA)/circor --recipe heart-sound --target murmur \
	  --learn-from murmur=murmur_at_site --where 'murmur!=unknown' --sensitivity 0.8 --per visit
