"""The audit on awkward streams, whose results are published here as the workers would."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import lswlib
from lswlib.core.errors import InputError
from lswlib.data.blocks import RawBlock, Stripe
from lswlib.messages.blocks import encode_raw
from tests.downstream.support import (
    QUIET,
    START_NS,
    assign,
    cut,
    offline,
    publish_all,
    publish_raw,
    publish_results,
    summarised,
    write,
)
from tests.released import released_model
from tests.released.well import striped
from workers.audit import audit, comparison
from workers.kafka.model_store import ModelStore

SECOND = 10**9


def awkward_stream(recording, models, rng):
    """Blocks of any size with jittery times, among gaps, repeats, restarts and model changes."""
    steps = [(block, None) for block in cut(recording, 0, 300)]
    position, start_ns, model = 300, START_NS, models[0]
    for _ in range(14):
        end = position + int(rng.integers(20, 1500))
        size = int(rng.choice([7, 100, 333, 2000]))
        for block in cut(recording, position, end, size, start_ns=start_ns):
            jittered = block.span.start_time_ns + int(rng.integers(-200_000, 200_000))
            steps.append((replace(block, span=replace(block.span, start_time_ns=jittered)), model))
        position = end
        match rng.choice(["gap", "repeat", "restart", "model", "quiet", "narrow", "on"]):
            case "gap":
                position += int(rng.integers(1, 200))
            case "repeat":
                steps += steps[-2:]
            case "restart":
                position, start_ns = 0, start_ns + 20 * SECOND
            case "model":
                model = models[model is models[0]]
            case "quiet":
                steps.append(QUIET)
            case "narrow":
                [block] = cut(recording, position, position := position + 50, start_ns=start_ns)
                steps.append((RawBlock(replace(block.span, channels=9), block.data[:, :9]), model))
    return [*steps, QUIET]


@pytest.mark.parametrize("seed", range(5))
def test_it_passes_from_any_point_of_an_awkward_stream(scratch, recording, models, seed):
    rng, well = np.random.default_rng(seed), f"awkward {seed}"
    if seed % 2 == 0:  # only version 1 forgets soon enough for these audits to start in mid-stream
        recording = striped(24_000)[0]
        models = released_model(), released_model().with_sensitivity(0.6)
    steps = awkward_stream(recording, models, rng)
    results = publish_all(scratch, well, steps)
    report = audit(scratch, well)
    assert report.matches, str(report)
    assert report.probabilities.records + report.stripes.records == len(results)
    assert report.summaries.records == len(summarised(results))
    blocks = [result for result in results if not isinstance(result, Stripe)]
    for index in rng.integers(len(blocks), size=2):
        report = audit(scratch, well, from_ns=blocks[index].span.start_time_ns)
        assert report.matches, str(report)
        assert report.probabilities.records >= len(blocks) - index


def test_it_starts_mid_stream_with_the_window_method(scratch, recording):
    quiet_well = lswlib.simulate_well(2, 16, seed=1, stripes=False)[0]
    model = lswlib.train([quiet_well], method="window", window=64, hop=8)
    narrow = lswlib.simulate_well(3, 16, seed=3)[0]
    publish_all(scratch, "window", [(block, model) for block in cut(narrow, 0, 6000, last=True)])
    report = audit(scratch, "window", from_ns=START_NS + 2 * SECOND)
    assert report.matches, str(report)
    assert report.raw["replayed"] < 24


def test_it_waits_for_workers_that_are_behind(scratch, recording, models):
    blocks = cut(recording, 0, 8000)
    results = offline([*((block, models[0]) for block in blocks), QUIET])
    assign(scratch, "behind", models[0])
    publish_raw(scratch, "behind", blocks)
    publish_results(scratch, "behind", results[:5])
    assert not audit(scratch, "behind", wait=0.2).matches

    catching_up = threading.Timer(2, publish_results, [scratch, "behind", results[5:]])
    catching_up.start()
    report = audit(scratch, "behind", wait=60)
    catching_up.join()
    assert report.matches, str(report)
    assert report.probabilities.end_sample == 8000


def test_it_does_not_believe_a_model_that_the_well_never_had(scratch, recording, models):
    blocks = cut(recording, 0, 2000, last=True)
    assign(scratch, "swapped", models[0])
    ModelStore(scratch).publish(models[1])
    publish_raw(scratch, "swapped", blocks)
    publish_results(scratch, "swapped", offline([(block, models[1]) for block in blocks]))
    report = audit(scratch, "swapped", wait=0.2)
    assert f"model_id is '{models[1].id}', not '{models[0].id}'" in report.findings[0]["detail"]


def test_it_does_not_believe_that_a_well_lost_its_model(scratch, recording, models):
    blocks = cut(recording, 0, 4000, last=True)
    steps = [(block, None if 8 <= n < 12 else models[0]) for n, block in enumerate(blocks)]
    publish_all(scratch, "hidden", steps)
    assert not audit(scratch, "hidden", wait=0.2).matches


def test_it_recovers_after_more_missing_records_than_it_can_look_past(
    scratch, recording, models, monkeypatch
):
    monkeypatch.setattr(comparison, "WINDOW_RECORDS", 4)
    blocks = cut(recording, 0, 8000, last=True)
    results = offline([(block, models[0]) for block in blocks])
    lost = [result for result in results if not isinstance(result, Stripe)][5:20]
    assign(scratch, "holed", models[0])
    publish_raw(scratch, "holed", blocks)
    publish_results(scratch, "holed", [r for r in results if not any(r is gone for gone in lost)])
    assert audit(scratch, "holed").problems == {"missing": 15}


def test_live_data_is_found_without_reading_what_is_older(connection):
    model, (recording, _) = released_model(), striped()  # its memory is far under these 4 s
    now_ns = time.time_ns()
    old = cut(recording, 0, 500, start_ns=now_ns - 600 * SECOND, last=True)
    new = cut(recording, 0, 8000, start_ns=now_ns - 4 * SECOND, last=True)
    stale = [(b"live", encode_raw("live", block), None) for block in old] + [(b"live", b"?", None)]
    write(connection, connection.topics.raw[0], stale, timestamp=now_ns // 10**6 - 600_000)
    assign(connection, "live", model)
    publish_raw(connection, "live", new)
    publish_results(connection, "live", offline([(block, model) for block in old + new]))
    report = audit(connection, "live", from_ns=now_ns - 2 * SECOND)
    assert report.matches, str(report)
    assert report.raw["rejected"] == 0
    assert audit(connection, "live").raw["rejected"] == 1


def test_another_model_must_fit_the_well(scratch, recording, models):
    publish_all(scratch, "unfit", [(b, models[0]) for b in cut(recording, 0, 1000, last=True)])
    with pytest.raises(InputError, match="does not fit this well: the data is sampled at 2000 Hz"):
        audit(scratch, "unfit", other_model=replace(models[0], sample_rate=500.0))
