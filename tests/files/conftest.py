import numpy as np
import pytest

import lswlib
from lswlib.files import part
from tests.support.recordings import START


@pytest.fixture
def reads_as(caplog, monkeypatch):
    """Checks all that files give. They must warn of what `warns` names, and else of nothing."""
    monkeypatch.setattr(part, "_PIECE_SAMPLES", 257)  # so that pieces end inside chunks and blocks

    def check(path, data, rate=1000, start=START, depths=..., warns=None, **options):
        caplog.clear()
        recording = lswlib.read(path, **options)
        np.testing.assert_array_equal(recording.data, data)
        assert recording.sample_rate == pytest.approx(rate, rel=1e-9)
        assert recording.start_time == (None if start is None else np.datetime64(start))
        if depths is not ...:
            assert (recording.first_depth_m, recording.channel_spacing_m) == pytest.approx(depths)
        assert warns in caplog.text if warns else "lswlib" not in caplog.text
        return recording

    return check
