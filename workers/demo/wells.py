"""The wells that the demo streams, and how what was found compares with their truth."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from heapq import merge
from pathlib import Path

import numpy as np

from lswlib.data.blocks import RawBlock, Stripe
from lswlib.data.label import Label
from lswlib.data.recording import Recording
from lswlib.fibre.model import Model
from lswlib.files.options import ReadOptions
from lswlib.files.source import FileSource, open_files
from lswlib.files.writing import write_recording
from lswlib.simulator.well import simulate_well
from workers.feed.pacing import Pace
from workers.offline.detect import model_for
from workers.progress import counted

SIMULATED_CHANNELS = {"well-1": 256, "well-2": 128, "well-3": 64}

LEAD_IN_SECONDS = 20

# Seconds from the start at which it is due, the well's name, and the samples.
Delivery = tuple[float, str, RawBlock]


@dataclass(frozen=True)
class Well:
    name: str
    source: FileSource
    model: Model | None  # None until it is trained on the `lead_in`
    truth: list[Label] | None = None
    lead_in: Recording | None = None


def recorded_well(source: FileSource, model_path: Path | None, sensitivity: float | None) -> Well:
    return Well("recording", source, model_for(source, model_path, sensitivity, {}))


def simulated_wells(seconds: float, scratch: Path) -> list[Well]:
    """New wells: each has no model, but a stretch of earlier samples to train one on."""
    wells = []
    now = np.datetime64(time.time_ns() // 10**9, "s")
    for seed, (name, channels) in enumerate(SIMULATED_CHANNELS.items(), 1):
        recording, truth = simulate_well(seconds, channels, seed=seed)
        recording = replace(recording, start_time=now)
        path = scratch / f"{name}.npz"
        write_recording(path, [recording.span], recording.blocks(), recording.data.dtype)
        lead_in, _ = simulate_well(LEAD_IN_SECONDS, channels, seed=0, stripes=False)
        lead_in = replace(lead_in, start_time=now - np.timedelta64(LEAD_IN_SECONDS, "s"))
        wells.append(Well(name, open_files(path, ReadOptions()), None, truth, lead_in))
    return wells


def schedule(wells: Sequence[Well], speed: float) -> Iterator[Delivery]:
    """All the wells' samples, side by side."""

    def deliveries(well: Well) -> Iterator[Delivery]:
        pace = Pace(speed)
        for block in well.source.blocks():
            for due_s, piece in pace.pieces(block):
                yield due_s, well.name, piece

    return merge(*map(deliveries, wells), key=lambda delivery: delivery[0])


def comparison(found: Sequence[Stripe], truth: Sequence[Label]) -> str:
    def overlap(stripe: Stripe, label: Label) -> bool:
        return stripe.start_sample < label.end_sample and label.start_sample < stripe.end_sample

    hits = sum(any(overlap(stripe, label) for stripe in found) for label in truth)
    false = sum(not any(overlap(stripe, label) for label in truth) for stripe in found)
    return f"found {hits} of {counted(len(truth), 'true stripe')}, with {false} false"
