"""EDF and EDF+ files, through edfio."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cardiomotif.core.errors import CardiomotifError, InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.leads import looks_like_ecg
from cardiomotif.ecg.readers.channels import Channel, assemble, given_mv_per_unit, mv_per_unit
from cardiomotif.ecg.readers.limits import check_size
from cardiomotif.ecg.recording import Ecg


def read_edf(path: Path, metadata: Mapping[str, str]) -> Ecg:
    with needs_extra("formats", "Reading EDF"):
        import edfio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # edfio only warns of a file that is cut short or uncalibrated
            warnings.filterwarnings("ignore", "EDF header indicates -1 ")  # a recorder that never wrote the length
            edf = edfio.read_edf(path, header_encoding="latin-1")
            if not edf.is_continuous:
                raise InputError("is an EDF+ file with interruptions. Export each stretch as a file of its own.")
            # A sleep study has many other channels in microvolts.
            signals = [signal for signal in edf.signals if looks_like_ecg(signal.label)]
            if not signals:
                raise InputError(f"has no channel that is named as an ECG lead, only {', '.join(edf.labels)[:200]}.")
            check_size(len(signals), edf.duration * max(signal.sampling_frequency for signal in signals))
            channels = [
                Channel(
                    signal.label,
                    signal.data.astype(np.float32)
                    * (mv_per_unit(signal.physical_dimension) or given_mv_per_unit(metadata)),
                    signal.sampling_frequency,
                )
                for signal in signals
            ]
    except CardiomotifError:
        raise
    except Exception as error:  # edfio has no error type of its own
        raise InputError(f"is an EDF file that is cut short or damaged ({error}).") from error
    return assemble(channels)
