"""Whatever bytes an ECG file holds, reading it gives a recording or a reason.

The tests mutate these seeds at random, and this script lets atheris mutate them by coverage:
python tests/ecg_fuzzing.py FORMAT [-max_total_time=60]
"""

import io
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.io import savemat


def matlab(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return b"MATLAB".ljust(116) + file.getvalue()[116:]  # less the date


SEEDS = {
    "hea": [
        b"r 2 360/1(0) 200 0:0:0\nr.dat 212 200(3)/mV 11 1024 995 0 0 MLII\nr.dat 212 2e2 11 0 0 0 0 V5\n# note",
        b"r 3 100\nr.dat 16x2:1+4 1000/uV 16 0 0 0 0 I\nr.dat 16 1/mmHg\ns.dat 8 200 8 0 5 0 0 -aVR",
        b"r/4 1 100 22\nlayout 0\ns 10\n~ 2\ns 10",
    ],
    "csv": [
        b"time,I,II,V1\n0.00,0.1,,3\n0.01,-0.2,NaN,1e-1\n0.02,0.3,0.1,2\n0.05,0,1,2\n",
        'Name,Zoé\nRate,"512,4 Hz"\n\nLead,Lead I\nUnit,µV\n\n-1,5\n"1 234,5"\n7\n'.encode(),
        b"sep=;\n'Elapsed time';#;I (uV)\nhh:mm:ss;;uV\n0:00,000;1;5\n0:00,004;2;6\n0:00,008;3;7\n",
    ],
    "xml": [
        b'<a xmlns="urn:hl7-org:v3"><component><series>'
        + b"".join(
            b'<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value>'
            b'<head value="2002112209100%d.5"/><increment value="0.01" unit="s"/></value></sequence></component>'
            b'<component><sequence><code code="MDC_ECG_LEAD_V%d"/><value><origin value="0" unit="uV"/>'
            b'<scale value="2.5" unit="uV"/><digits>1 -2 3</digits></value></sequence></component>'
            b"</sequenceSet></component>" % (number, number)
            for number in (1, 2)
        )
        + b"</series></component></a>"
    ],
    "mat": [
        matlab({"ECG": {"sex": "F", "data": np.ones((12, 13), np.int8)}}),
        matlab({"val": np.arange(20.0)}, do_compression=True),
    ],
}


def lay_out(folder):
    """The files that the seeds of WFDB headers name."""
    for name in ("r.dat", "s.dat"):
        (folder / name).write_bytes(np.random.default_rng(0).bytes(2400))
    (folder / "s.hea").write_text("s 1 100 10\ns.dat 16 200")


def read_bytes(folder, suffix, content):
    """The recording, or None if it is refused as it should be."""
    from cardiomotif.core.errors import InputError
    from cardiomotif.ecg.readers.signals import read_ecg

    path = folder / f"fuzzed.{suffix}"
    path.write_bytes(content)
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            return read_ecg(path, {"rate_hz": "100", "unit": "mV"})
    except InputError as error:
        assert str(error).startswith(str(path))
        return None


if __name__ == "__main__":
    import atheris

    chosen, *flags = sys.argv[1:]
    with atheris.instrument_imports(include=["cardiomotif.ecg.readers", "cardiomotif.io"]):
        from cardiomotif.ecg.readers import delimited, hl7, wfdb  # noqa: F401
        from cardiomotif.ecg.readers import matlab as _  # noqa: F401
    with TemporaryDirectory() as files, TemporaryDirectory() as corpus:
        lay_out(Path(files))
        for number, seed in enumerate(SEEDS[chosen]):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=20", *flags], lambda data: read_bytes(Path(files), chosen, data))
        atheris.Fuzz()
