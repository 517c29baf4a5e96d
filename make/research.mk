# Each study writes its report to build/studies/NAME.html. Those of the one-shot CNN need the `cnn` extra.
.SECONDARY: $(DATA)/pascal-b $(DATA)/chapman $(DATA)/ptbxl  # make would otherwise try to delete them
STUDIES := sax-k-resolution profile-sigma-k profile-clinical wavelet-filters one-shot-alignments \
  image-reduction image-oversampling image-several-pictures image-feature-mixes
STUDY = mkdir -p $(@D) && $(BIN)/cardiomotif evaluate $< --study $(basename $(@F)) --jobs 0 --report $@

.PHONY: studies research-benchmarks
benchmarks: research-benchmarks

studies: $(STUDIES:%=build/studies/%.html)

build/studies/sax-%.html: $(DATA)/pascal-b .venv/.dev
	$(STUDY) --where noisy=no

build/studies/profile-%.html: $(DATA)/chapman .venv/.dev
	$(STUDY)

build/studies/wavelet-%.html: $(DATA)/ptbxl .venv/.dev
	$(STUDY) --where sttc=no --where cd=no --where hyp=no

build/studies/one-shot-%.html: $(DATA)/ptbxl .venv/.cnn
	$(STUDY) --test fold=8,9

build/studies/image-reduction.html build/studies/image-oversampling.html: $(DATA)/reports .venv/.dev
	$(STUDY) --folds 10

build/studies/image-several-pictures.html build/studies/image-feature-mixes.html: build/repeated.csv .venv/.dev
	$(STUDY) --folds 3

# The patients who have two records or more.
build/repeated.csv: $(DATA)/ptbxl
	awk -F, 'NR == FNR { seen[$$2]++; next } FNR == 1 { print } seen[$$2] > 1 { print "$(abspath $<)/" $$0 }' \
	  $</manifest.csv $</manifest.csv > $@

research-benchmarks: .venv/.dev .venv/.cnn $(DATA)/circor $(DATA)/ptbxl $(DATA)/cinc2017
	$(BIN)/python benchmarks/one_shot.py $(DATA)
	$(BIN)/python benchmarks/scale.py $(DATA)
