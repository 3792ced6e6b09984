"""Keeping real stripes that nobody labelled out of the background."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation

from lswlib.core.errors import InputError
from lswlib.fibre.methods.layout import Layout
from lswlib.fibre.methods.stream_v1.bands import Bands
from lswlib.fibre.methods.stream_v1.features import SUMMARIES, as_floats
from lswlib.fibre.methods.stream_v1.method import features_of
from lswlib.fibre.training.calibration import NO_KIND
from lswlib.fibre.training.window.examples import Examples

_BANDS = Bands("haar", 5, 4)
_INDICES = np.array([(0, 2), (1, 2), (2, 2), (3, 3), (4, 5), (5, 5)])
_TELLING = [SUMMARIES.index("mean z"), SUMMARIES.index("least power")]
_SUSPECT = 3.75  # standard deviations
_MARGIN = 4  # frames
_LEAST_BACKGROUND = 128  # samples


def screened(real: Examples, layout: Layout) -> Examples:
    """Distrust unlabelled samples at which a zone is both unusually coherent and unusually loud."""
    features = as_floats(features_of(real.probes, layout, _BANDS, _INDICES))
    by_index = features[..., : len(_INDICES) * len(SUMMARIES)].reshape(
        *features.shape[:2], len(_INDICES), len(SUMMARIES)
    )
    values = np.nan_to_num(by_index[..., _TELLING])
    # Stripes only raise these, so low quantiles describe the background even if they are many.
    low, middle = np.quantile(values, [0.1, 0.4], axis=0)
    score = (values - middle) / (middle - low + 1e-3)
    suspect = binary_dilation((score.min(3) > _SUSPECT).any((1, 2)), iterations=_MARGIN)
    suspect = np.pad(suspect.repeat(_BANDS.hop), (0, len(real) % _BANDS.hop), "edge")
    return replace(real, trusted=~suspect | (real.kind != NO_KIND))


def background_of(real: Examples) -> Examples:
    """The samples with no stripe, labelled or suspected; if too few, those with no labelled one."""
    unlabelled = ~np.any(real.striped, axis=1)
    if (unlabelled & real.trusted).sum() >= _LEAST_BACKGROUND:
        return real[unlabelled & real.trusted]
    if unlabelled.sum() < _LEAST_BACKGROUND:
        raise InputError(
            f"only {unlabelled.sum()} samples lie outside the labelled stripes, "
            f"and at least {_LEAST_BACKGROUND} are needed"
        )
    return replace(real, trusted=np.ones(len(real), bool))[unlabelled]
