.PHONY: ecg-photo photo-figures photo-benchmarks
models: ecg-photo
benchmarks: photo-benchmarks

ecg-photo: .venv/.dev $(DATA)/ptbxl
	$(BIN)/cardiomotif train $(DATA)/ptbxl --recipe ecg-photo --target $(ECG_FINDINGS) \
	  --credit 'PTB-XL (Wagner et al. 2020), under CC BY 4.0, printed and photographed by simulation.' \
	  -o $(MODELS)/ecg-photo.cmb

photo-figures: .venv/.dev $(addprefix $(DATA)/,ptbxl reports)
	$(BIN)/cardiomotif evaluate $(DATA)/ptbxl --study photo-parts --target $(ECG_FINDINGS)
	$(BIN)/cardiomotif evaluate $(DATA)/reports --study photo-parts --target abnormal --folds 10
	$(BIN)/cardiomotif evaluate $(DATA)/reports --recipe image-motifs --target abnormal --folds 10 --no-baseline
	$(BIN)/cardiomotif evaluate $(DATA)/reports --model ecg-photo --target abnormal

photo-benchmarks: .venv/.dev $(addprefix $(DATA)/,photos reports wild)
	$(BIN)/python benchmarks/photo_screening.py $(DATA)
	$(BIN)/python benchmarks/photo_discovery.py $(DATA)
