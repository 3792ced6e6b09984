"""`python -m workers.warm_up` fills Numba's cache, so that no worker stops to compile a kernel."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lswlib.core import packing
from lswlib.data.blocks import FeatureBlock, RawBlock
from lswlib.data.label import Label
from lswlib.data.recording import Recording
from lswlib.fibre.methods.stream_v1.blank import blank
from lswlib.fibre.model import Model
from lswlib.fibre.stages.classify import Classify
from lswlib.fibre.stages.coherence import Coherence
from lswlib.fibre.stages.transform import Transform
from lswlib.fibre.training.train import train
from lswlib.messages.blocks import decode_block, decode_raw, encode_block, encode_raw
from lswlib.simulator.well import simulate_well

_WELL = "warm-up"
_SAMPLE_TYPES = (np.int16, np.int32, np.float32, np.float64)
_BLOCK_ENDS = (1, 2, 400, 404, 412, 1000)  # Numba tells the layout of one row from that of many


def warm_up() -> None:
    recording, stripes = simulate_well(2, 16)
    labels = [
        Label(stripe.start_sample, stripe.end_sample, "ab"[number % 2])
        for number, stripe in enumerate(stripes)
    ]
    for method in ("stream", "window"):
        for kinds in (None, [labels]):
            trained = train([recording], kinds, method=method)
            trained.detect(recording)
            _run_as_a_worker(Model.from_bytes(trained.to_bytes()), recording)
            if method == "stream":
                old = replace(trained, detector=blank(trained.channels, len(trained.kinds)))
                old.detect(recording)
                _run_as_a_worker(Model.from_bytes(old.to_bytes()), recording)


def _run_as_a_worker(model: Model, recording: Recording) -> None:
    """Decoded arrays are read-only, which is another type to Numba, so go through the codecs."""
    for sample_type in _SAMPLE_TYPES:
        stages: list[Any] = [kind(lambda _: model) for kind in (Transform, Coherence, Classify)]
        for start, end in zip((0, *_BLOCK_ENDS), _BLOCK_ENDS, strict=False):
            data = recording.data[start:end].astype(sample_type)
            raw = RawBlock(recording.span.at(start, end), data, last=end == _BLOCK_ENDS[-1])
            blocks = stages[0].push(decode_raw(encode_raw(_WELL, raw), _WELL), model.id)
            for stage in stages[1:]:
                received = [
                    decode_block(encode_block(_WELL, b), _WELL, FeatureBlock) for b in blocks
                ]
                blocks = [result for block in received for result in stage.push(block)]
            if sample_type is np.float32:
                stages = [_restored(stage, lambda _: model) for stage in stages]


def _restored(stage: Any, models: Callable[[str], Model]) -> Any:
    return type(stage)(models, packing.unpack(packing.pack(stage.state()), "the state"))


if __name__ == "__main__":
    warm_up()
