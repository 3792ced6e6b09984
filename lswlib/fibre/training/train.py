"""Training a model for one fibre, with or without labels."""

from collections.abc import Sequence

import numpy as np

from lswlib.core.errors import InputError
from lswlib.data.blocks import CLEAN_KIND
from lswlib.data.label import Label
from lswlib.data.recording import Source, require_source
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.protocol import Method
from lswlib.fibre.model import Model
from lswlib.fibre.parameters import check_kinds, check_sensitivity
from lswlib.fibre.training.calibration import common_span, measure_noise, read_examples
from lswlib.fibre.training.screening import screened
from lswlib.fibre.training.stream_fit import fit_stream
from lswlib.fibre.training.window_fit import fit_window


def train(
    recordings: Sequence[Source],
    labels: Sequence[Sequence[Label]] | None = None,
    *,
    method: str = "stream",
    sensitivity: float = 0.5,
    wavelet: str | None = None,
    window: int | None = None,
    hop: int = 1,
    seed: int = 0,
) -> Model:
    """Learn one fibre's background from `recordings`, and what stripes look like on it.

    No labels are needed: synthetic stripes and waves are added to the background, and real
    stripes in it are left out. `labels`, one list for each recording, teach kinds of stripe.
    `wavelet` is any orthogonal one: by default db2, or the paper's Haar for `method="window"`.
    `window` and `hop` belong to `method="window"`, the paper's Algorithm 1.
    """
    check_sensitivity(sensitivity)
    if method not in ("stream", "window"):
        raise InputError(f"the method is {method!r}; it must be 'stream' or 'window'")
    if method == "stream" and (window, hop) != (None, 1):
        raise InputError("a window and a hop are settings of the 'window' method only")
    if not isinstance(recordings, Sequence) or isinstance(recordings, str):
        recordings = [recordings]
    sources = [require_source(recording) for recording in recordings]
    labels = [[] for _ in sources] if labels is None else labels
    if len(labels) != len(sources) or not all(
        isinstance(own, Sequence) and all(isinstance(label, Label) for label in own)
        for own in labels
    ):
        raise InputError(f"labels are one list of Label for each of the {len(sources)} recordings")
    named = {label.kind for own in labels for label in own} - {CLEAN_KIND}
    kinds = check_kinds(sorted(named) or ["stripe"])

    span = common_span(sources)
    layout = Layout(span.channels)
    noise = measure_noise(sources, span.channels)
    real = screened(read_examples(sources, labels, kinds, layout, noise), layout)
    rng = np.random.default_rng(seed)
    detector: Method
    if method == "stream":
        detector, report = fit_stream(real, layout, noise, kinds, wavelet or "db2", rng)
    else:
        detector, report = fit_window(
            real, layout, noise, kinds, wavelet or "haar", window, hop, rng
        )
    return Model(float(span.sample_rate), noise, kinds, sensitivity, detector, report)
