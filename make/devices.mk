.PHONY: wheels phone device-tests device-benchmarks
benchmarks: device-benchmarks

# Raspberry Pi OS Bookworm has Python 3.11, and Trixie 3.13.
PI_PYTHON ?= 3.11
PI_BITS ?= 64
MODEL ?= heart-sound
DEVICES := build/devices
ORT_WEB := 1.30.0
PIP := $(BIN)/python -m pip --quiet

wheels: | $(BIN)/python
	PYTHON=$(BIN)/python devices/pi/gather-wheels.sh build/pi $(PI_PYTHON) $(PI_BITS)

phone: .venv/.train $(DEVICES)/onnxruntime-web
	$(BIN)/python devices/phone/assemble.py $(DEVICES)/onnxruntime-web build/phone --model $(MODEL)

device-benchmarks: .venv/.dev device-tests $(addprefix $(DATA)/,cinc2017 circor formats pascal-a pascal-b photos ptbxl)
	$(BIN)/python benchmarks/device_station.py $(DATA)
	$(BIN)/python benchmarks/device_listen.py $(DATA)
	$(BIN)/python benchmarks/device_standalone.py $(DATA)
	$(BIN)/python benchmarks/device_standalone.py $(DATA) --rate 48000 --every 10
	$(BIN)/python benchmarks/device_emulation.py $(DATA)
	$(BIN)/python benchmarks/device_emulation.py $(DATA) --backend tflite --photos 1
	$(BIN)/python benchmarks/device_emulation.py $(DATA) --backend tflite --photos 9 \
	  --python $(BIN)/python --packages $(DEVICES)/tflite-runtime

# What tests/devices needs, but for the Debian packages that .ci/devices installs.
device-tests: $(addprefix $(DEVICES)/,onnxruntime-web arm64 arm64-packages base-wheels tflite-runtime)

# Each folder is filled under another name, so one that exists is whole.
NEW = rm -rf $@ $@.new && mkdir -p $@.new
DONE = touch $@.new && mv $@.new $@

$(DEVICES)/onnxruntime-web:
	$(NEW)
	cd $@.new && npm pack --silent onnxruntime-web@$(ORT_WEB) >/dev/null && tar -xzf *.tgz --strip-components 2 \
	  --wildcards 'package/dist/ort.wasm.min.mjs' 'package/dist/ort-wasm-simd-threaded.[mw]*' && rm *.tgz
	$(DONE)

$(DEVICES)/arm64: devices/emulate-arm.sh
	rm -rf $@
	devices/emulate-arm.sh $@ arm64 || { rm -rf $@; false; }

# From a Pi's wheel folder alone, which shows that the folder is complete. The tests add the wheel of the day.
$(DEVICES)/arm64-packages: pyproject.toml | $(BIN)/python
	$(NEW)
	PYTHON=$(BIN)/python devices/pi/gather-wheels.sh $(DEVICES)/pi 3.11 64
	$(PIP) install --no-index --find-links $(DEVICES)/pi/wheels --target $@.new --no-compile --only-binary :all: \
	  --python-version 3.11 $(patsubst %,--platform manylinux%_aarch64,2014 $(addprefix _2_,$(shell seq 17 36))) \
	  'cardiomotif[device]'
	rm -r $@.new/cardiomotif*
	$(BIN)/python -m compileall -q -x /tests/ $(addprefix $@.new/,click cv2 numpy PIL)
	$(DONE)

$(DEVICES)/base-wheels: pyproject.toml | $(BIN)/python
	$(NEW)
	$(PIP) download --dest $@.new .
	$(DONE)

# What a 32-bit Pi runs on, for this machine. tflite-runtime has no wheel after Python 3.11.
$(DEVICES)/tflite-runtime: devices/pi/requirements-32bit.txt | $(BIN)/python
	$(NEW)
	$(PIP) install --target $@.new --no-compile --no-warn-conflicts --only-binary :all: --python-version 3.11 \
	  --constraint $< click numpy opencv-python-headless pillow soundfile soxr tflite-runtime
	$(DONE)
