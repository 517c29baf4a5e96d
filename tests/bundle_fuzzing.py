"""Whatever a bundle's manifest says, it works or is refused. The tests mutate at random; atheris by coverage.

python tests/bundle_fuzzing.py [-max_total_time=60]
"""

import json
import sys
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

ODD_VALUES = [None, True, -1, 0, 1e300, float("nan"), "", "probes.npy", [], [0], ["a"], {}, {"a": 1}]


@cache
def original():
    from cardiomotif.screening.bundle import find_bundle, read_bundle
    from cardiomotif_train.sound.simulators.heart import simulate_heart_sound

    return read_bundle(find_bundle("heart-sound")), simulate_heart_sound(4)


def seed():
    return json.dumps({key: value for key, value in original()[0].manifest.items() if key != "checksums"})


def use_with_manifest(path, manifest):
    """Whether it loads. Its checksums are made to fit, or they would stop every change at the door."""
    import cardiomotif
    from cardiomotif.core.errors import BundleError
    from cardiomotif.report.model import model_sections
    from cardiomotif.screening.bundle import MANIFEST, checksums, read_bundle

    bundle, sound = original()
    sealed = json.dumps(manifest | {"checksums": checksums(manifest, bundle.members)})
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {**bundle.members, MANIFEST: sealed}.items():
            archive.writestr(name, content)
    with suppress(BundleError):
        model = cardiomotif.load(path)
        list(model_sections(read_bundle(path)))
        json.dumps(model.screen(sound).to_dict(), allow_nan=False)
        return True
    return False


def use_bytes(path, content):
    from cardiomotif.core.errors import BundleError
    from cardiomotif.screening.bundle import read_bundle

    try:
        manifest = dict(json.loads(content))
    except (ValueError, TypeError, RecursionError):
        path.write_bytes(content)
        with suppress(BundleError):
            read_bundle(path)
    else:
        use_with_manifest(path, manifest)


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["cardiomotif.screening", "zipfile"]):
        import cardiomotif.screening.screener  # noqa: F401
    with TemporaryDirectory() as files, TemporaryDirectory() as corpus:
        Path(corpus, "manifest").write_text(seed())
        with zipfile.ZipFile(Path(corpus, "zip"), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("manifest.json", '{"format_version": 1, "checksums": {}}')
        atheris.Setup([sys.argv[0], corpus, *sys.argv[1:]], lambda data: use_bytes(Path(files, "fuzzed.cmb"), data))
        atheris.Fuzz()
