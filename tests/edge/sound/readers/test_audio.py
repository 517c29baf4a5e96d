import io
import struct
import subprocess
import sys
import tracemalloc

import av
import numpy as np
import pytest
import soundfile
import soxr

from cardiomotif.core.errors import InputError, MissingExtraError
from cardiomotif.screening.recognition import recognise
from cardiomotif.sound.prepared import Phonogram
from cardiomotif.sound.readers.audio import read_sound


def tones(rate_hz, duration_s=3):
    """A sound that can be written down exactly at any rate, and that a shift in time would change."""
    times = np.arange(round(duration_s * rate_hz)) / rate_hz
    swell = np.sin(np.pi * times / duration_s) ** 2
    return 0.25 * swell * (np.sin(2 * np.pi * (150 + 20 * times) * times) + np.sin(2 * np.pi * 433 * times))


def written(samples, rate_hz, format="WAV", subtype=None):
    file = io.BytesIO()
    soundfile.write(file, samples, rate_hz, format=format, subtype=subtype)
    return file.getvalue()


class Pipe:
    """What a browser's recorder writes to: it cannot go back to finish a header."""

    def __init__(self, file):
        self.write = file.write


def encoded(container, codec, rate_hz, *, streamed=False, duration_s=3, layout="mono", **options):
    file = io.BytesIO()
    with av.open(Pipe(file) if streamed else file, "w", format=container, options=options) as output:
        stream = output.add_stream(codec, rate=rate_hz, layout=layout)
        if codec == "libopencore_amrnb":
            stream.bit_rate = 12200
        samples = np.tile(tones(rate_hz, duration_s).astype(np.float32), (stream.layout.nb_channels, 1))
        frame = av.AudioFrame.from_ndarray(samples, format="fltp", layout=layout)
        frame.sample_rate, frame.pts = rate_hz, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="Aufnahme für Zoë.wav", **limits):
        (tmp_path / name).write_bytes(content)
        return read_sound(tmp_path / name, **limits)

    return read


def error_of(sound, most_delay_s=0.0):
    """Relative to the true samples, at the best delay that a codec is allowed to have added."""
    wanted, found = tones(16000), soxr.resample(sound.samples[:, 0], sound.rate_hz, 16000)
    found = np.pad(found, (0, len(wanted)))
    likeness = np.fft.irfft(np.fft.rfft(found) * np.fft.rfft(wanted, len(found)).conj())
    delay = likeness[: 1 + round(most_delay_s * 16000)].argmax()
    return np.linalg.norm(found[delay : delay + len(wanted)] - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize(
    ("format", "subtype", "rate_hz", "most_error"),
    [
        ("WAV", "PCM_16", 2000, 1e-3),
        ("WAV", "PCM_16", 1500, 1e-3),
        ("WAV", "PCM_16", 44100, 1e-3),
        ("WAV", "PCM_U8", 8000, 0.05),
        ("WAV", "PCM_24", 96000, 1e-3),
        ("WAV", "PCM_32", 4000, 1e-3),
        ("WAV", "FLOAT", 48000, 1e-3),
        ("WAV", "DOUBLE", 11025, 1e-3),
        ("WAV", "ULAW", 8000, 0.02),
        ("WAV", "IMA_ADPCM", 8000, 0.03),
        ("WAVEX", "FLOAT", 16000, 1e-3),
        ("RF64", "PCM_16", 16000, 1e-3),
        ("W64", "PCM_16", 16000, 1e-3),
        ("AIFF", "PCM_16", 22050, 1e-3),
        ("AU", "PCM_16", 8000, 1e-3),
        ("CAF", "ALAC_16", 44100, 1e-3),
        ("FLAC", "PCM_24", 4000, 1e-3),
        ("OGG", "VORBIS", 44100, 0.05),
        ("OGG", "OPUS", 48000, 0.05),
        ("MP3", "MPEG_LAYER_III", 44100, 0.05),
        ("MP3", "MPEG_LAYER_III", 8000, 0.05),
    ],
)
def test_what_libsndfile_writes_is_read_under_any_name(read, tmp_path, format, subtype, rate_hz, most_error):
    sound = read(written(tones(rate_hz), rate_hz, format, subtype), "photo.jpg")
    assert recognise(tmp_path / "photo.jpg") == "sound"
    assert sound.rate_hz == rate_hz
    assert sound.duration_s == pytest.approx(3, abs=0.06)
    assert error_of(sound) < most_error


@pytest.mark.parametrize(("format", "subtype"), [("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS"), ("OGG", "OPUS")])
def test_a_lossy_file_has_no_gaps_between_the_blocks_that_it_is_read_in(read, format, subtype):
    content = written(tones(48000, 7), 48000, format, subtype)
    at_once, _ = soundfile.read(io.BytesIO(content), dtype="float32", always_2d=True)
    np.testing.assert_allclose(read(content).samples, at_once, atol=1e-6)


PHONE_FILES = {
    "voice memo": lambda: encoded("ipod", "aac", 44100),
    "lossless voice memo": lambda: encoded("ipod", "alac", 48000, layout="stereo"),
    "Safari's recorder": lambda: encoded("mp4", "aac", 48000, streamed=True, movflags="frag_keyframe+empty_moov"),
    "Chrome's recorder": lambda: encoded("webm", "libopus", 48000, streamed=True),
    "bare AAC": lambda: encoded("adts", "aac", 16000),
    "AAC behind a tag": lambda: b"ID3\3\0\0\0\0\0\x0a" + bytes(10) + encoded("adts", "aac", 16000),
    "3GP": lambda: encoded("3gp", "aac", 8000),
    "FLAC without a length": lambda: encoded("flac", "flac", 8000, streamed=True),
    "FLAC in Ogg": lambda: encoded("ogg", "flac", 8000),
}


@pytest.mark.parametrize("kind", PHONE_FILES)
def test_what_phones_write_is_read_under_any_name(read, tmp_path, kind):
    sound = read(PHONE_FILES[kind](), "blob")
    assert recognise(tmp_path / "blob") == "sound"
    assert sound.duration_s == pytest.approx(3.1, abs=0.11)
    assert error_of(sound, most_delay_s=0.15) < 0.1


def test_amr_is_read(read):
    frames = 150  # of 20 ms each, at the lowest bit rate
    assert read(b"#!AMR\n" + frames * (b"\x04" + bytes(12))).duration_s == pytest.approx(3)


def test_a_browser_recording_that_was_cut_off_gives_what_there_is(read):
    content = PHONE_FILES["Chrome's recorder"]()
    whole, part = read(content), read(content[: 2 * len(content) // 3])
    assert 1.5 < part.duration_s < 2.5
    np.testing.assert_allclose(part.samples[:2500], whole.samples[:2500], atol=1e-5)


def test_a_phone_file_names_the_missing_extra(read, monkeypatch):
    content = PHONE_FILES["voice memo"]()
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.delitem(sys.modules, "cardiomotif.sound.readers.ffmpeg", raising=False)
    with pytest.raises(MissingExtraError, match=r"memo.m4a: reading M4A.*cardiomotif\[audio\]"):
        read(content, "memo.m4a")


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize(
    ("riff_size", "data_size"),
    [(0, 0), (36, 0), (8, 0), (0xFFFFFFFF, 0xFFFFFFFF), (0x7FFFF024, 0x7FFFF000), (4836, 4800), (0, None)],
)
def test_an_unfinished_header_loses_no_samples(read, subtype, riff_size, data_size):
    content = bytearray(written(tones(4000), 4000, subtype=subtype))
    whole = read(content)
    struct.pack_into("<I", content, 4, riff_size)
    if data_size is not None:
        struct.pack_into("<I", content, content.index(b"data") + 4, data_size)
    np.testing.assert_array_equal(read(content).samples, whole.samples)


@pytest.mark.parametrize("tail", [b"LIST\x0c\0\0\0INFOISFT\0\0\0\0", b"TAG" + b"~" * 125, b"id3 \2\0\0\0ab", b"\0\0"])
@pytest.mark.parametrize("frames", [0, 4000])
def test_what_follows_a_finished_recording_is_not_taken_for_sound(read, tail, frames):
    assert len(read(written(tones(2000)[:frames], 2000) + tail).samples) == frames


def test_a_wav_file_cut_within_a_sample_gives_the_whole_ones(read):
    assert len(read(written(tones(2000), 2000)[:-1001]).samples) == 6000 - 501


@pytest.mark.parametrize("scale", [1e-3, 8, 32768])
def test_float_samples_are_not_clipped(read, scale):
    sound = read(written(scale * tones(2000), 2000, subtype="FLOAT"))
    np.testing.assert_allclose(sound.samples[:, 0], scale * tones(2000), atol=1e-6 * scale)


def test_samples_that_are_not_numbers_spoil_no_others(read):
    samples = tones(8000)
    samples[[5, 9, 20]] = np.nan, np.inf, -1e38
    assert error_of(read(written(samples, 8000, subtype="FLOAT"))) < 1e-3


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, -1), (0, 0, 0, 1, 0, 0)])
def test_a_silent_or_inverted_channel_changes_nothing(read, gains):
    mono = Phonogram.of(read(written(tones(44100), 44100, subtype="FLOAT")))
    several = Phonogram.of(read(written(np.outer(tones(44100), gains), 44100, subtype="FLOAT")))
    np.testing.assert_allclose(several.samples, mono.samples, atol=1e-6)


def test_a_real_phone_recording_is_read_as_it_is(real_data):
    path = real_data("formats") / "phone-44k.wav"
    samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    sound = read_sound(path)
    assert sound.rate_hz == rate_hz
    np.testing.assert_array_equal(sound.samples, samples)


@pytest.mark.parametrize("duration_s", [3, 70])
def test_an_offset_leaves_no_click_in_a_short_file_or_a_long_one(read, duration_s):
    found = Phonogram.of(read(written(tones(48000, duration_s) + 0.3, 48000, subtype="FLOAT")))
    np.testing.assert_allclose(found.samples[:6000], tones(2000, duration_s)[:6000], atol=1e-3)
    np.testing.assert_allclose(found.samples[-50:], 0, atol=2e-3)


def with_field(content, at, layout, value):
    content = bytearray(content)
    struct.pack_into(layout, content, at, value)
    return content


def silent_video():
    file = io.BytesIO()
    with av.open(file, "w", format="mp4") as output:
        stream = output.add_stream("mpeg4", width=32, height=32)
        output.mux([*stream.encode(av.VideoFrame(32, 32)), *stream.encode(None)])
    return file.getvalue()


def damaged(content):
    middle = len(content) // 2
    return content[:middle] + bytes(range(256)) + content[middle + 256 :]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"", "is empty"),
        (lambda: b"not a sound at all", "damaged, or not WAV"),
        (lambda: b"#EXTM3U\n#EXTINF:3,\nother.wav\n", "damaged, or not WAV"),
        (lambda: written(tones(2000), 2000)[:30], "damaged"),
        (lambda: damaged(written(tones(44100), 44100, "FLAC")), "damaged"),
        (lambda: PHONE_FILES["voice memo"]()[:4000], "stopped before it had saved"),
        (silent_video, "no sound track"),
        (lambda: encoded("adts", "aac", 16000) + encoded("adts", "aac", 16000, layout="stereo"), "part of the way"),
        (lambda: written(np.zeros((10, 65)), 2000), "65 channels"),
        (lambda: with_field(written(tones(2000), 2000), 24, "<I", 2_000_000_000), "limit is 384000 Hz"),
        (lambda: with_field(written(tones(2000), 2000), 24, "<I", 1), "limit of 60 minutes"),
        (lambda: written(np.zeros((200, 64)), 1), "limit of 112 seconds"),
    ],
)
def test_a_fault_names_the_file_and_its_cause(read, content, cause):
    with pytest.raises(InputError, match=f"Zoë.wav: .*{cause}"):
        read(content())


@pytest.mark.parametrize("kind", PHONE_FILES)
def test_the_limit_holds_whether_or_not_a_file_states_its_length(read, kind):
    with pytest.raises(InputError, match="limit of 2 seconds"):
        read(PHONE_FILES[kind](), longest_s=2)


def test_a_small_board_has_a_lower_limit(read, monkeypatch):
    monkeypatch.setenv("CARDIOMOTIF_DEVICE", "zero2w")
    with pytest.raises(InputError, match="limit of 10 minutes"):
        read(written(np.zeros(6010), 10))


def test_a_day_of_sound_is_refused_unread_and_minutes_take_little_memory(tmp_path):
    path = tmp_path / "left running.wav"
    with path.open("wb") as file:
        file.write(written(np.zeros(0), 16000))
        file.truncate(2 * 16000 * 86400)  # sparse
        tracemalloc.start()
        with pytest.raises(InputError, match="limit of 60 minutes"):
            read_sound(path)
        refusing = tracemalloc.get_traced_memory()[1]
        file.truncate(44 + 2 * 16000 * 900)
        duration_s = read_sound(path).duration_s
        reading = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert duration_s == 900
    assert refusing < 2e5
    assert reading < 2 * 16000 * 900  # half of what its samples alone would take


@pytest.mark.parametrize("kind", ["WAV", "FLAC", "OGG", "AIFF", "voice memo", "Chrome's recorder", "bare AAC"])
def test_a_mangled_file_is_read_or_refused(read, kind):
    content = PHONE_FILES[kind]() if kind in PHONE_FILES else written(tones(8000), 8000, kind)
    random, refused = np.random.default_rng(0), 0
    for trial in range(24):
        mangled = np.frombuffer(content, np.uint8).copy()
        places = random.integers(*[(4, 64), (-800, 0), (0, len(mangled))][trial % 3], size=6)
        mangled[places] = random.integers(256, size=6)
        try:
            assert np.isfinite(read(mangled[: None if trial % 4 else trial * 3].tobytes()).samples).all()
        except InputError:
            refused += 1
    assert refused


def test_a_tag_in_a_legacy_code_page_does_no_harm(read, needs_program, tmp_path):
    needs_program("ffmpeg")
    source = ["-f", "lavfi", "-i", "sine=100:duration=2", "-metadata", "title=Jose"]
    subprocess.run(["ffmpeg", "-loglevel", "error", *source, tmp_path / "tagged.m4a"], check=True)
    content = (tmp_path / "tagged.m4a").read_bytes()
    assert b"Jose" in content
    assert read(content.replace(b"Jose", "José".encode("cp1252"))).duration_s == pytest.approx(2, abs=0.05)
