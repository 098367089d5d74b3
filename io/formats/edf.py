"""EDF and BDF, with their annotations."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..recordings.channels import Channel, Recording, assemble
from ..recordings.clocks import from_stamps
from ..recordings.options import InputOptions
from ..recordings.timing import Timing
from .columns import Contents
from .names import unit_symbol


def read_edf(path: Path, options: InputOptions) -> Recording:
    import edfio

    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    contents, timings = Contents(), {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reader = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = reader(path, header_encoding="latin-1")
        onsets = None if edf.is_continuous else _record_onsets(edf)
        for index, signal in enumerate(edf.signals):
            rate, unit = signal.sampling_frequency, unit_symbol(signal.physical_dimension)
            if is_bdf and signal.label == "Status":
                # BioSemi keeps trigger codes in the low 16 bits, and its own flags above them.
                samples, unit = (signal.digital & 0xFFFF).astype(float), None
            else:
                samples = np.array(signal.data, float)
            if rate not in timings and onsets is None:
                timings[rate] = Timing(len(samples), rate)
            elif rate not in timings and onsets is not None:
                within = np.arange(signal.samples_per_data_record) / rate
                timings[rate] = from_stamps((onsets[:, None] + within).ravel(), rate)
            name = signal.label.strip() or f"signal{index + 1}"
            contents.channels.append(Channel(name, samples, timings[rate], unit))
        for annotation in edf.annotations:
            contents.add_events(annotation.text, [annotation.onset])
    contents.warnings += dict.fromkeys(str(item.message).rstrip(".") for item in caught)
    format = "BDF" if is_bdf else "EDF"
    return assemble(path, format, contents.channels, contents.events, {}, contents.warnings)


def _record_onsets(edf: Any) -> np.ndarray:
    """When each data record of an interrupted recording began. edfio reads this but hides it."""
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    onsets = np.array([float(record.tobytes().partition(b"\x14")[0]) for record in records])
    return onsets - onsets[0]
