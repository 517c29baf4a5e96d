"""Once through the real PortAudio and ALSA, with a file for a device; the faults through a stand-in."""

import ctypes.util
import json
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr

from cardiomotif.live import microphones

ALSA = """
pcm.default {{ type null }}
pcm.stethoscope {{ type file  slave.pcm {{ type null }}  file "/dev/null"  infile "{}"  format raw }}
"""


def test_it_records_through_portaudio(cli, hearts, tmp_path):
    if not (ctypes.util.find_library("portaudio") or os.environ.get("CI")) or sys.platform != "linux":
        pytest.skip("needs PortAudio and ALSA")
    samples = soxr.resample(*soundfile.read(hearts.borderline, dtype="f4"), 8000)
    samples.tofile(tmp_path / "heart.raw")
    (tmp_path / "alsa.conf").write_text(ALSA.format(tmp_path / "heart.raw"))
    options = ["--microphone", "steth", "--rate", "8000", "--channels", "1", "--seconds", "10", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "cardiomotif", "listen", *options],
        env=os.environ | {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    soundfile.write(tmp_path / "same.wav", samples[:80_000], 8000, "FLOAT")
    wanted = json.loads(cli("screen", tmp_path / "same.wav", "--json").stdout)
    assert json.loads(done.stdout) == wanted | {"input": "stethoscope"}


class PortAudioError(Exception):
    pass


@pytest.fixture
def portaudio(monkeypatch):
    """Its device gives `blocks`, each with whether sound was lost before it, and then nothing."""

    def device(name, channels):
        return {"name": name, "max_input_channels": channels, "default_samplerate": 2000.0}

    def open_stream(*settings, callback):
        def give():
            for block, follows_gap in fake.blocks:
                callback(block, len(block), None, SimpleNamespace(input_overflow=follows_gap))

        if fake.fault:
            raise PortAudioError(fake.fault, -9985)
        return SimpleNamespace(start=threading.Thread(target=give).start, close=lambda: fake.closed.append(True))

    fake = SimpleNamespace(
        devices=[device("Speaker", 0), device("USB Stethoscope", 1), device("USB Camera", 1)],
        query_devices=lambda: fake.devices,
        default=SimpleNamespace(device=(2, 0)),
        InputStream=open_stream,
        PortAudioError=PortAudioError,
        blocks=[],
        fault=None,
        closed=[],
    )
    monkeypatch.setitem(sys.modules, "sounddevice", fake)
    monkeypatch.setattr(microphones, "SILENT_FOR_S", 0.5)
    return fake


def reason(cli, *options):
    result = json.loads(cli("listen", "--json", *options, status=1).stdout)
    assert (result["status"], result["findings"]) == ("error", {})
    return result["reason"]


@pytest.mark.parametrize(("wanted", "number"), [(None, 2), ("1", 1), ("stetho", 1), ("USB Camera", 2)])
def test_a_microphone_is_found_by_number_or_name(portaudio, wanted, number):
    assert microphones.find_microphone(wanted).number == number


def test_a_microphone_that_cannot_be_had_is_named(cli, portaudio):
    assert "Give a number: 1 (USB Stethoscope), 2 (USB Camera)" in reason(cli, "--microphone", "usb")
    assert "Did you mean 'USB Stethoscope'" in reason(cli, "--microphone", "USB Stetoscope")
    portaudio.fault = "Device unavailable"
    assert "USB Camera: cannot record at 2000 Hz (Device unavailable)" in reason(cli)
    portaudio.devices = portaudio.devices[:1]
    assert "No microphone was found" in reason(cli)


def test_a_sound_system_that_does_not_start_is_named(cli, monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise Exception('Error initializing PortAudio')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    assert "does not start (Error initializing PortAudio)" in reason(cli)


def test_an_unplugged_device_says_so_and_what_was_heard_is_saved(cli, portaudio, hearts, tmp_path):
    samples = soundfile.read(hearts.normal, 12_000, dtype="f4", always_2d=True)[0]
    portaudio.blocks = [(block, False) for block in np.split(samples, 120)]
    assert "USB Camera: has stopped sending sound" in reason(cli, "--save", tmp_path / "heard.wav")
    assert portaudio.closed
    np.testing.assert_array_equal(soundfile.read(tmp_path / "heard.wav", always_2d=True)[0], samples)


def test_sound_with_a_gap_is_not_judged(cli, portaudio, hearts):
    blocks = np.split(soundfile.read(hearts.normal, dtype="f4", always_2d=True)[0], 150)
    portaudio.blocks = [(block, number == 70) for number, block in enumerate(blocks)]
    assert "some sound was lost" in reason(cli)
