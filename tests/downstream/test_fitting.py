"""What the trainer trains on, what it refuses, and in which order."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest

import lswlib
from lswlib.data.blocks import Reason, Unknown
from lswlib.data.span import Span
from workers.defaults import TrainerSettings
from workers.trainer import backlog
from workers.trainer.backlog import Backlog
from workers.trainer.excerpt import Excerpt
from workers.trainer.fitting import fit
from workers.trainer.obstacles import Obstacle, Postponed
from workers.trainer.survey import survey

CLOCK = Span(0, 0, 0, 2000.0, 64)


def fit_to(data, sample_rate=2000.0, **settings):
    with tempfile.TemporaryFile() as file:
        excerpt = Excerpt(file)
        for block in lswlib.Recording(data, sample_rate).blocks():
            excerpt.append(block)
        return fit(excerpt, len(data), TrainerSettings(**settings))


def with_stripes(kind, share):
    """Ten seconds, in which a stripe fills that share of each half second."""
    data, rng = (
        lswlib.simulate_well(10, 64, seed=4, stripes=False)[0].data,
        np.random.default_rng(0),
    )
    striped = np.arange(len(data)) % 1000 < 1000 * share
    signal = 3 * rng.standard_normal((striped.sum(), 64 if kind == "hiss" else 1))
    gains = {"mixed sign": rng.choice([-1, 1], 64), "upper half": np.arange(64) < 32}
    data[striped] += signal * gains.get(kind, 1)
    return data


@pytest.mark.parametrize("kind", ["plain", "mixed sign", "hiss", "upper half"])
@pytest.mark.parametrize("share", [0.6, 0.85])
def test_mostly_striped_samples_are_refused(kind, share):
    with pytest.raises(Postponed) as refusal:
        fit_to(with_stripes(kind, share))
    assert refusal.value.obstacle is Obstacle.MOSTLY_STRIPED


@pytest.mark.parametrize("band", [(0.005, 0.00501), (0.02, 0.022), (0.1, 0.11), (0.1, 0.13)])
def test_a_loud_hum_that_swells_and_fades_does_not_look_striped(band):
    data, frequency = with_stripes("plain", 0), np.fft.rfftfreq(20_000)
    spectrum = np.fft.rfft(np.random.default_rng(1).standard_normal(20_000))
    hum = np.fft.irfft(spectrum * ((band[0] <= frequency) & (frequency < band[1])))
    assert survey(lswlib.Recording(data + 100 * hum[:, None] / hum.std(), 2000)).striped_share < 0.4


def test_a_share_of_stripes_is_no_obstacle():
    result = fit_to(with_stripes("plain", 0.2))
    assert result.striped_share == pytest.approx(0.2, abs=0.05)
    assert (result.trained_on.start_sample, result.trained_on.end_sample) == (0, 15_000)


def test_it_trains_and_surveys_only_the_channels_in_use():
    data = np.c_[with_stripes("plain", 0.7), with_stripes("plain", 0)[:, :32]]
    with pytest.raises(Postponed, match="far louder"):
        fit_to(data)
    training = {"use_channels": (64, None), "horizon": 3.0, "min_strength_db": 25.0}
    stored = fit_to(data, training=training).model.report.settings
    assert (stored["channels used"], stored["horizon samples"], stored["floor dB"]) == (
        "64:96",
        6000,
        25.0,
    )


def test_options_that_do_not_suit_a_well_are_its_cause():
    with pytest.raises(Postponed, match="no depths") as refusal:
        fit_to(with_stripes("plain", 0), training={"use_depths": (0.0, None)})
    assert refusal.value.obstacle is Obstacle.UNTRAINABLE


def test_velocity_is_judged_by_its_differences():
    """The fibre as a whole moves most of the time, which strains nothing."""
    moves = with_stripes("plain", 0.7)[:, :1] - with_stripes("plain", 0)[:, :1]
    velocity = with_stripes("plain", 0).cumsum(axis=1) + 30 * moves
    with pytest.raises(Postponed, match="far louder"):
        fit_to(velocity)
    assert fit_to(velocity, quantity="velocity").striped_share == 0


@pytest.mark.parametrize(
    "name", ["street_first", "forge_eq68", "brady_earthquake", "prodml20_burst", "terra15_v5_spike"]
)
def test_real_backgrounds_do_not_look_mostly_striped(shared, name):
    found = survey(lswlib.read(shared / "recordings" / f"{name}.npz"))
    assert found.striped_share < 0.5
    assert found.constant_share == 0


@pytest.mark.parametrize(
    ("spoilt", "value", "obstacle"),
    [
        (slice(None), 7.0, Obstacle.CONSTANT),
        (slice(2000, None), np.nan, Obstacle.CONSTANT),
        (slice(15_000, None), np.nan, Obstacle.FAILED_CHECK),
        ((slice(None), slice(1, None)), 0.0, Obstacle.UNTRAINABLE),
    ],
)
def test_unusable_samples_are_refused(spoilt, value, obstacle):
    data = with_stripes("plain", 0)
    data[spoilt] = value
    with pytest.raises(Postponed) as refusal:
        fit_to(data)
    assert refusal.value.obstacle is obstacle


def test_a_deaf_model_fails_its_check(small_well, monkeypatch):
    class Deaf:
        def scan(self, source):
            for result in small_well.model.scan(source):
                if hasattr(result, "probability"):
                    yield replace(result, probability=0 * result.probability)

    monkeypatch.setattr(lswlib, "train", lambda sources: Deaf())
    with pytest.raises(Postponed, match="misses loud stripes"):
        fit_to(with_stripes("plain", 0))


def unjudged(start, end, clock=CLOCK):
    return Unknown(clock.at(start, end), None, Reason.NO_MODEL)


def test_new_wells_queue_in_order_and_within_a_bound(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_WELLS", 100)
    waiting, served = Backlog(40), []
    for start in (0, 40_000):
        assert waiting.next_due(0) is None
        for number in range(120):
            waiting.note(str(number), unjudged(start, start + 40_000), 0)
    while well := waiting.next_due(0):
        served.append(int(well.name))
        waiting.remove(well)
    assert served == list(range(100))


def test_retries_need_new_samples_and_slow_down_to_a_bound():
    waiting, now, waits = Backlog(40), 10.0, []
    waiting.note("A", unjudged(0, 100), 0)
    for count in range(1, 10):
        well = waiting.next_due(now)
        waits.append(well.postpone(Obstacle.TOO_SHORT, well.samples, now))
        assert waiting.next_due(now + 10**6) is None
        waiting.note("A", unjudged(100 * count, 100 * count + 100), now)
        assert waiting.next_due(now + waits[-1] - 1) is None
        now += waits[-1]
    assert waits == [15, 30, 60, 120, 240, 480, 900, 900, 900]


def test_a_change_of_rate_starts_the_wait_again():
    waiting = Backlog(40)
    waiting.note("A", unjudged(0, 79_000), 0)
    waiting.note("A", unjudged(79_000, 99_000, replace(CLOCK, sample_rate=1000.0)), 0)
    assert (waiting.next_due(0), waiting.wells["A"].wanted) == (None, 40_000)
