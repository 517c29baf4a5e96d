.PHONY: heart-sound sound-gate
models: heart-sound sound-gate

heart-sound: .venv/.dev $(DATA)/circor
	$(BIN)/cardiomotif train $(DATA)/circor --recipe heart-sound --target murmur \
	  --learn-from murmur=murmur_at_site --where 'murmur!=unknown' --sensitivity 0.8 \
	  --credit 'The CirCor DigiScope data set (Oliveira et al. 2022), under ODC-By 1.0.' -o $(MODELS)/heart-sound.cmb

sound-gate: .venv/.dev $(DATA)/circor $(DATA)/pascal-b
	$(BIN)/python -m cardiomotif_train.sound.gate $(DATA)/circor $(DATA)/pascal-b
