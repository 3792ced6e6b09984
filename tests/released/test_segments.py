"""Exactly where the release ends a stripe because its range has changed.

A real well's evidence is too sure to come near these limits.
"""

import numpy as np
import pytest

from tests.released.internals import ProbabilityBlock, Segment, Span

JUST_OVER = float(np.nextafter(np.float16(4), np.float16(5)))


@pytest.mark.parametrize(
    ("log_odds", "probes", "splits"), [(JUST_OVER, 3, True), (4, 3, False), (12, 2, False)]
)
def test_it_takes_three_probes_that_flip_by_over_four(log_odds, probes, splits):
    evidence = np.full((16, 8), log_odds, np.float16)
    evidence[8:, :probes] *= -1
    sure, span = np.ones((16, 1), np.float32), Span(0, 128, 0, 2000.0, 8)
    block = ProbabilityBlock(span, "0" * 16, 8, sure[:, 0], ("a",), sure, (*range(9),), evidence)
    events = [(e.start_sample, e.start_channel, e.closed_by) for e in Segment().push(block)]
    assert events == [(0, 0, None), *[(0, 0, "range_changed"), (64, probes, None)] * splits]
