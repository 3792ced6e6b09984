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
from lswlib.fibre.training.calibration import common_span, measure_noise
from lswlib.fibre.training.stream import settings
from lswlib.fibre.training.stream.defaults import untrained
from lswlib.fibre.training.stream.excerpts import read_excerpts
from lswlib.fibre.training.stream.fit import fit_stream
from lswlib.fibre.training.window.fit import fit_window
from lswlib.fibre.training.window.reading import read_examples
from lswlib.fibre.training.window.screening import screened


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
    horizon: float | None = None,
    min_strength_db: float | None = None,
    use_channels: settings.Channels | None = None,
    use_depths: settings.Depths | None = None,
) -> Model:
    """Learn one fibre's background from `recordings`, and what stripes look like on it.

    No labels are needed: stripes in the recordings are found and left out. `labels`, one list for
    each recording, teach kinds of stripe, and those of kind "clean" unteach false alarms.
    `wavelet` is any orthogonal one: by default db2, or the paper's Haar for `method="window"`.

    `window` and `hop` belong to `method="window"`, the paper's Algorithm 1, and the rest to
    `"stream"`. A change that lasts for `horizon` seconds (30, and at least 4,096 samples) becomes
    background. Nothing under `min_strength_db` (0.1) is reported. `use_channels`, or `use_depths`
    in metres, is a pair (first, end) that leaves out the rest of the fibre; either may be None.
    """
    check_sensitivity(sensitivity)
    if method not in ("stream", "window"):
        raise InputError(f"the method is {method!r}; it must be 'stream' or 'window'")
    if method == "stream" and (window, hop) != (None, 1):
        raise InputError("a window and a hop are settings of the 'window' method only")
    if method == "window" and (horizon, min_strength_db, use_channels, use_depths) != (None,) * 4:
        raise InputError(
            "a horizon, a least strength and the channels or depths to use "
            "are settings of the 'stream' method only"
        )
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
    if beyond := [one for own in labels for one in own if one.start_channel >= span.channels]:
        raise InputError(
            f"a label starts at channel {beyond[0].start_channel}, "
            f"but there are only {span.channels}"
        )
    noise, rng = measure_noise(sources, span.channels), np.random.default_rng(seed)
    detector: Method
    if method == "stream":
        used = settings.used_channels(span, use_channels, use_depths)
        fibre = settings.describe_fibre(sources, used, noise)
        samples = settings.horizon_samples(horizon, span.sample_rate)
        floor, wavelet = settings.floor_db(min_strength_db), wavelet or "db2"
        start = untrained(fibre, span.sample_rate, wavelet, samples, floor, len(kinds))
        excerpts = read_excerpts(sources, labels, kinds, fibre, start.filters, noise)
        detector, report = fit_stream(start, excerpts, rng)
        report.settings["wavelet"] = wavelet
    else:
        real = screened(read_examples(sources, labels, kinds, layout, noise), layout)
        wavelet = wavelet or "haar"
        detector, report = fit_window(real, layout, noise, kinds, wavelet, window, hop, rng)
    return Model(float(span.sample_rate), noise, kinds, sensitivity, detector, report)
