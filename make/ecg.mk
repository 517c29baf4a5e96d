.PHONY: ecg ecg-single-lead
models: ecg ecg-single-lead

ecg: .venv/.dev $(DATA)/ptbxl
	$(BIN)/cardiomotif train $(DATA)/ptbxl --recipe ecg --target abnormal,af,mi,sttc,cd,hyp \
	  --credit 'PTB-XL (Wagner et al. 2020), under CC BY 4.0.' -o $(MODELS)/ecg.cmb

ecg-single-lead: .venv/.dev $(DATA)/cinc2017
	$(BIN)/cardiomotif train $(DATA)/cinc2017 --recipe ecg-single-lead --target af \
	  --credit 'The PhysioNet/CinC Challenge 2017 (Clifford et al. 2017).' -o $(MODELS)/ecg-single-lead.cmb

.PHONY: fuzz-ecg
FUZZ_SECONDS ?= 120

fuzz-ecg: .venv/.dev
	$(BIN)/python -m pip install --quiet atheris
	mkdir -p build/fuzz
	for format in hea csv xml mat; do \
	  $(BIN)/python tests/ecg_fuzzing.py $$format -max_total_time=$(FUZZ_SECONDS) -artifact_prefix=build/fuzz/ || exit; done
