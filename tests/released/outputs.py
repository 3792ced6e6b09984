"""What stored models and classifiers give, in a form that is small and exact."""

import hashlib
from collections import defaultdict
from dataclasses import replace

import numpy as np

import lswlib
from tests.released import FROZEN, RELEASE, released_model, well
from tests.released.internals import Classify, Coherence, Segment, Transform, pack, unpack

STAGES = ("transform", "coherence", "classify", "segment")
STRIPE_FIELDS = (
    *("start_sample", "end_sample", "start_channel", "end_channel", "start_time", "end_time"),
    *("start_depth_m", "end_depth_m", "kind", "peak_probability", "mean_probability"),
    *("model_id", "closed_by"),
)


def _narrow(method):
    """A model of eight channels, and as many of the well's, at about that model's noise level."""
    model, recording = lswlib.Model.load(FROZEN / f"{method}-v1.model"), well.recording()
    return model, replace(
        recording, data=recording.data[:, 8::32] / 64, sample_rate=model.sample_rate
    )


# Each gives a model and a recording.
CASES = {
    "stream": lambda: (released_model("stream"), well.recording()),
    "stream-damaged": lambda: (released_model("stream").with_sensitivity(0.8), well.damaged()),
    "stream-narrow": lambda: _narrow("stream"),
    "window": lambda: (released_model("window"), well.recording()),
    "window-damaged": lambda: (released_model("window").with_sensitivity(0.3), well.damaged()),
    "window-narrow": lambda: _narrow("window"),
}
CLASSIFIERS = {
    "stream": FROZEN / "classifier-stream-v1.msgpack",
    "window": FROZEN / "classifier-window-v1.msgpack",
    "stream-db2": RELEASE / "classifier-stream-db2.msgpack",
    "window-corrected": RELEASE / "classifier-window-corrected.msgpack",
    "offline": RELEASE / "classifier-offline.msgpack",
}


class Stages:
    """The four stages, with all that each has given."""

    def __init__(self, model, saved=None):
        states = unpack(saved, "the saved stages") if saved else dict.fromkeys(STAGES)
        self.model, models = model, {model.id: model}.__getitem__
        self.given = {name: [] for name in STAGES}
        self._stages = {
            "transform": Transform(models, states["transform"]),
            "coherence": Coherence(models, states["coherence"]),
            "classify": Classify(models, states["classify"]),
            "segment": Segment(states["segment"]),
        }

    def feed(self, blocks):
        for block in blocks:
            results = self._stages["transform"].push(block, self.model.id)
            self.given["transform"] += results
            for name in STAGES[1:]:
                results = [out for result in results for out in self._stages[name].push(result)]
                self.given[name] += results
        return self

    def saved(self):
        return pack({name: stage.state() for name, stage in self._stages.items()})

    def outputs(self):
        found = {name: _of_blocks(self.given[name]) for name in STAGES[:-1]}
        detection = lswlib.Detection(self.given["classify"] + self.given["segment"])
        stripes = [describe(stripe) for stripe in self.given["segment"]]
        return found | {"segment": stripes, "mask": digest(detection.mask())}


def cut(recording, size, start=0, end=None):
    """Blocks of `size` samples. One that reaches the recording's end is marked as the last."""
    span = recording.span
    end = span.samples if end is None else end
    for first in range(start, end, size):
        stop = min(first + size, end)
        yield lswlib.RawBlock(
            span.at(first, stop), recording.data[first:stop], last=stop == span.samples
        )


def describe(stripe):
    return " ".join(str(getattr(stripe, name)) for name in STRIPE_FIELDS)


def digest(array):
    """An array's type, shape and bits. All NaNs are one: processors differ in their sign."""
    if array.dtype.kind == "f":
        array = np.where(np.isnan(array), array.dtype.type("nan"), array)
    bits = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).tobytes()
    return f"{array.dtype} {list(array.shape)} {hashlib.sha256(bits).hexdigest()[:24]}"


def classifier_outputs(classifier):
    """For a series, one with missing, flat and perfectly coherent stretches, and a short one."""
    x = well.series(seed=20)[0]
    hard = x.copy()
    hard[200:203], hard[500:700], hard[900:1300, 1] = np.nan, 0, hard[900:1300, 0]
    inputs = {"plain": x, "hard": hard, "faint": x / 2**40, "short": x[:40]}
    return {name: digest(classifier.predict_proba(x)) for name, x in inputs.items()}


def _of_blocks(blocks):
    """One stage's output, whatever the blocks' sizes: what covers each sample, and the arrays."""
    cover, arrays = [], defaultdict(list)
    for block in blocks:
        what, start = str(getattr(block, "reason", "judged")), block.span.start_sample
        if cover and cover[-1][0] == what and cover[-1][2] == start:
            start = cover.pop()[1]
        cover.append((what, start, block.span.end_sample))
        for name in ("values", "probability", "kind_probability", "evidence"):
            if hasattr(block, name):
                arrays[name].append(getattr(block, name))
    found = {name: digest(np.concatenate(parts)) for name, parts in arrays.items()}
    return {"cover": [f"{what} {start} {end}" for what, start, end in cover], **found}
