"""The mask client, on real Kafka."""

import runpy
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lswlib
from lswlib import Mask, MaskClient
from lswlib.data.blocks import Stripe
from tests.downstream.support import cut, offline, publish_results, write

EXAMPLE = Path(__file__).parents[2] / "examples" / "band_energy.py"


@pytest.fixture(scope="module")
def client(run):
    with MaskClient(run.connection) as client:
        yield client


@pytest.fixture(scope="module")
def expected(run):
    return lswlib.Detection(run.results).mask()


def test_its_mask_equals_the_offline_mask_across_a_gap_and_a_model_change(client, run, expected):
    answer = client.mask(run.well, 0, 24_000)
    assert answer.final
    assert client.final_until(run.well) == 24_000
    assert_array_equal(answer.values, expected)
    assert set(np.unique(expected)) == set(Mask)
    assert (expected[12_000:12_250] == Mask.UNKNOWN).all()
    assert (expected[7999:8001] == Mask.UNKNOWN).all()


def test_it_answers_for_times_and_for_raw_blocks(client, run, recording, expected):
    start, end = datetime(2025, 3, 1, 6, 0, 3, tzinfo=UTC), np.datetime64("2025-03-01T06:00:07.5")
    answer = client.mask(run.well, start, end)
    assert (answer.start_sample, answer.end_sample, answer.final) == (6000, 15_000, True)
    assert_array_equal(answer.values, expected[6000:15_000])
    masks = [client.mask_block(run.well, block) for block in cut(recording, 0, 24_000, 777)]
    assert_array_equal(np.vstack([mask.values for mask in masks]), expected)


def test_what_is_not_published_is_unknown_and_not_final_after_the_timeout(client, run):
    started = time.monotonic()
    answer = client.mask(run.well, 23_000, 25_000, timeout=0.3)
    assert time.monotonic() - started >= 0.3
    assert (answer.final, answer.final_until) == (False, 24_000)
    assert (answer.values[1000:] == Mask.UNKNOWN).all()


def test_it_waits_for_the_answer_and_steps_over_garbage(scratch, recording, models):
    results = offline([(block, models[0]) for block in cut(recording, 0, 6000, last=True)])
    write(scratch, scratch.topics.stripes, [(b"awaited", b"garbage", None)])
    with MaskClient(scratch, wells="awaited") as client:
        assert client.final_until("awaited") is None
        publishing = threading.Timer(0.3, publish_results, [scratch, "awaited", results])
        publishing.start()
        answer = client.mask("awaited", 0, 6000, timeout=60)
        publishing.join()
    assert any(isinstance(result, Stripe) for result in results)
    assert answer.final
    assert_array_equal(answer.values, lswlib.Detection(results).mask())


def test_mistakes_are_named(client, run):
    with pytest.raises(lswlib.InputError, match="nothing has been published about well 'A-13'"):
        client.mask("A-13", 0, 10)
    with pytest.raises(lswlib.InputError, match="must run forwards"):
        client.mask(run.well, 10, 0)
    with pytest.raises(lswlib.InputError, match="at most"):
        client.mask(run.well, 0, 2**40)
    with pytest.raises(lswlib.InputError, match="is not a time"):
        client.mask(run.well, 0.5, 1.5)
    with MaskClient(run.connection, wells=["A-13"]) as other:
        with pytest.raises(lswlib.InputError, match="does not follow"):
            other.mask(run.well, 0, 10)
        other.close()
        with pytest.raises(lswlib.InputError, match="closed"):
            other.final_until("A-13")


def test_the_example_recovers_the_profile_of_the_well_without_its_stripes(run, tmp_path):
    example = runpy.run_path(EXAMPLE)
    block, decibels = example["measure"](run.connection, run.well, (50, 400))
    stripeless = lswlib.simulate_well(12, 64, seed=3, stripes=False)[0].data
    truth = example["Profile"](2000, (50, 400))
    truth.add(stripeless, np.ones(stripeless.shape, bool))
    unfiltered_error, *errors = np.abs(decibels - truth.decibels()).mean(axis=1)
    assert max(errors) < unfiltered_error / 3
    assert not np.allclose(decibels[1], decibels[2])

    figure = example["plot"](block, decibels, r"$\broken{$")
    figure.savefig(tmp_path / "profile.png")
    assert [line.get_label() for line in figure.axes[0].lines] == list(example["PROFILES"])


@pytest.mark.parametrize("size", [250, 4608, 24_000])
def test_the_example_gives_each_sample_once_with_what_lies_around_it(size):
    recording = lswlib.Recording(np.arange(24_000)[:, None], 2000)
    blocks = cut(recording, 0, 9216, size) + cut(recording, 9300, 24_000, size)
    given = list(runpy.run_path(EXAMPLE)["stretches"]((b, -b.data) for b in blocks))
    assert_array_equal(
        np.vstack([x[new] for x, _, new in given]), np.vstack([b.data for b in blocks])
    )
    for data, mask, new in given:
        assert_array_equal(mask, -data)
        assert (np.diff(data, axis=0) == 1).all()
        assert data[0] in (0, 9300, data[new][0] - 512)
