"""DICOM waveforms, through pydicom."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cardiomotif.core.errors import CardiomotifError, InputError
from cardiomotif.core.extras import needs_extra
from cardiomotif.ecg.readers.channels import Channel, assemble, given_mv_per_unit, mv_per_unit
from cardiomotif.ecg.readers.limits import check_size
from cardiomotif.ecg.recording import Ecg

# The codes of SCP-ECG and of ISO 11073 end in the same number. A code's meaning may be in any language.
_LEAD_BY_NUMBER = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", **{2 + n: f"V{n}" for n in range(1, 7)}}
_LEAD_BY_CODE = {f"{scheme}{number}": lead for scheme in ("5.6.3-9-", "2:") for number, lead in _LEAD_BY_NUMBER.items()}


def read_dicom(path: Path, metadata: Mapping[str, str]) -> Ecg:
    with needs_extra("formats", "Reading DICOM"):
        import pydicom
        from pydicom.waveforms.numpy_handler import multiplex_array

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about vendors' liberties with fields that are not used here
            dataset = pydicom.dcmread(path)
            groups = list(dataset.get("WaveformSequence", ()))
            if not groups:
                raise InputError("is a DICOM file without a waveform. If it holds a picture or a PDF, export that.")
            # The other groups are median beats, which are short.
            durations_s = [int(group.NumberOfWaveformSamples) / float(group.SamplingFrequency) for group in groups]
            index = int(np.argmax(durations_s))
            group = groups[index]
            check_size(int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples))
            stored = multiplex_array(dataset, index, as_raw=True)
            steps = stored.astype(np.float32)
            if padding := group.get("WaveformPaddingValue"):
                steps[stored == np.frombuffer(padding, stored.dtype, 1)] = np.nan
            channels = [
                _channel(definition, column, float(group.SamplingFrequency), metadata)
                for definition, column in zip(group.ChannelDefinitionSequence, steps.T, strict=True)
            ]
    except CardiomotifError:
        raise
    except Exception as error:  # pydicom raises many types
        raise InputError(f"is a DICOM file that is cut short or damaged ({error}).") from error
    return assemble([channel for channel in channels if channel])


def _channel(definition: Any, steps: Any, rate_hz: float, metadata: Mapping[str, str]) -> Channel | None:
    source = definition.ChannelSourceSequence[0]
    name = _LEAD_BY_CODE.get(source.get("CodeValue")) or str(source.get("CodeMeaning", ""))
    if not definition.get("ChannelSensitivity"):
        return Channel(name, steps * given_mv_per_unit(metadata, "is not calibrated"), rate_hz)
    if (unit_mv := mv_per_unit(definition.ChannelSensitivityUnitsSequence[0].CodeValue)) is None:
        return None
    step = float(definition.ChannelSensitivity) * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
    return Channel(name, (steps * step + float(definition.get("ChannelBaseline") or 0)) * unit_mv, rate_hz)
