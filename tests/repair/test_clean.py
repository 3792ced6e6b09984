"""`stripewatch clean --repair`."""

from dataclasses import replace

import numpy as np

import lswlib
from lswlib import Mask
from tests.released import RELEASE, released_model, well
from tests.support.recordings import run, save


def test_it_writes_what_the_library_gives_with_nan_for_what_is_left(tmp_path):
    recording, stripes = well.striped()
    data, hissing = recording.data.astype(np.float32), stripes[1]
    data[hissing.start_sample : hissing.end_sample] += well.noise(9, 300, well.CHANNELS)
    recording = replace(recording, data=data)
    files = [
        save(tmp_path / f"{start}.npz", data[start : start + 4600], 2000, start / 2000)
        for start in (0, 4600)  # the cut lies in a stripe
    ]
    model, out = RELEASE / "stream.model", tmp_path / "repaired.npz"
    printed = run("clean", *files, "--model", model, "--repair", "-o", out)

    result = lswlib.repair(recording, released_model().detect(recording))
    assert set(result.masked.values()) == {"residue"}
    assert len(result.repaired) >= len(stripes) - 1
    count = len(result.repaired) + len(result.masked)
    assert f"{len(result.repaired)} of {count} stripes are repaired" in printed
    assert f"NaN ({len(result.masked)} residue)" in printed
    expected = np.where(result.mask == Mask.STRIPED, np.nan, result.recording.data)
    np.testing.assert_array_equal(lswlib.read(out).data, expected)
