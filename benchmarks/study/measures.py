"""The paper's three measures of a classification."""

import numpy as np
from sklearn.metrics import v_measure_score

from benchmarks.study.processes import Labels

_SHORTEST_CHANGE = 5


def changes(_truth: Labels, predicted: Labels) -> float:
    """How often the class changes to one that then lasts for more than four samples."""
    segments = _segment_numbers(predicted)
    lasting = predicted[np.bincount(segments)[segments] >= _SHORTEST_CHANGE]
    return float(np.count_nonzero(np.diff(lasting)))


def v_measure(truth: Labels, predicted: Labels) -> float:
    """With each segment as a cluster, which is the reading that gives the paper's figures."""
    return float(v_measure_score(_segment_numbers(truth), _segment_numbers(predicted)))


def true_positive_rate(truth: Labels, predicted: Labels) -> float:
    return float(np.mean(truth == predicted))


def _segment_numbers(labels: Labels) -> Labels:
    return np.cumsum(np.diff(labels, prepend=labels[0]) != 0)


MEASURES = {measure.__name__: measure for measure in (true_positive_rate, changes, v_measure)}
