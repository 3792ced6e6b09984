"""Seeded inputs, made with integer arithmetic alone: the same on any machine and any NumPy."""

import numpy as np

import lswlib
from lswlib import Label

CHANNELS, SAMPLES, SAMPLE_RATE = 256, 8192, 2000.0

# The plain stripes of `recording`. The last two are one burst whose depth range changes.
STRIPES = (
    Label(700, 1000, "hum", 0, 256),
    Label(2000, 2300, "burst", 40, 168),
    Label(3800, 4120, "burst", 0, 128),
    Label(4120, 4440, "burst", 128, 256),
)
PULSE = 1400
LOUD_CHANNEL = 77
DROPOUT = slice(2900, 3100)


def noise(seed, *shape):
    """Bell-shaped integers with a standard deviation of 209: SplitMix64's eight bytes, summed."""
    word = np.arange(np.prod(shape), dtype=np.uint64) + np.uint64(seed << 32)
    word *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        word = (word ^ (word >> np.uint64(shift))) * np.uint64(factor)
    return word.view(np.uint8).reshape(*shape, 8).sum(-1, dtype=np.int64) - 1020


def quiet(samples=SAMPLES, seed=1):
    """The well with no stripes, for any length of time."""
    return _recorded(_background(samples, seed))


def striped(samples=SAMPLES, seed=2):
    """The well with only a stripe every 1,000 samples, and those stripes."""
    data = _background(samples, seed)
    stripes = [
        Label(start, start + 300, ("hum", "burst")[n % 2], 0, (256, 256, 128)[n % 3])
        for n, start in enumerate(range(500, samples - 600, 1000))
    ]
    for stripe in stripes:
        _add(data, stripe)
    return _recorded(data), stripes


def recording():
    """The well with `STRIPES` and all that makes a detector work for its verdicts."""
    data = _background(SAMPLES, seed=3)
    for stripe in STRIPES:
        _add(data, stripe)
    data[PULSE] += 300
    data[1800:2600, LOUD_CHANNEL] *= 40
    data[DROPOUT] = 0
    data[3300:3500, :64] = 0
    data[3550:3565] = data[3549]  # the shortest stall that counts as a dropout
    data[3650:3664] = data[3649]

    # Close calls: ranges that move by a few probes, faint stripes, and pulses of every height.
    for n, end in enumerate((96, 112, 144, 184, 256)):
        _add(data, Label(4700 + 128 * n, 4828 + 128 * n, "burst", 0, end), level=6 - n)
    for n in range(4):
        _add(data, Label(5500 + 200 * n, 5600 + 200 * n, "burst", 32 * n, 256), 1, per=20 - 4 * n)
    for n in range(12):
        data[6400 + 70 * n, : (256, 128)[n % 4 == 3]] += 50 + 10 * n
    data[6700:6900] += noise(4, 200, 1) // 40

    # Things that are not stripes: a wave with moveout, and flow.
    for channel in range(CHANNELS):
        data[7300 + channel : 7380 + channel, channel] += 3 * _triangle(80, 20)
    data[7650:8000, 200:216] += 6 * noise(5, 350, 16)
    _add(data, Label(7750, 7900, "burst", 0, 256), level=1)
    return _recorded(data)


def damaged():
    """The start of `recording` as float32, with values that no interrogator should give."""
    data = recording().data[:2560].astype(np.float32)
    data[300:340] = np.nan
    data[450:520, 100:180] = np.nan
    data[560:600, :128] = np.nan
    data[800, 5], data[810, 9] = np.inf, 1e12
    data[1100:1250, 64:72] /= 1024
    data[1550:1700] = noise(6, 150, 1) * 4096
    return _recorded(data, np.float32)


def changing():
    """Hiss, patterns, a slow stripe, a drift, and then a hum that stays."""
    data = _background(32_768, seed=4)
    data[2000:2400] += noise(7, 400, CHANNELS)
    data[2100:2200] += 4 * noise(8, 100, CHANNELS)
    for start, width in ((3000, 1), (4000, 16)):
        signs = np.sign(noise(start, CHANNELS // width)).repeat(width)
        data[start : start + 300] += noise(9, 300, 1) * signs
    data[5000:5300, 30:56] += noise(10, 300, 1)
    data[5000:5300, 200:240] += noise(11, 300, 1)
    data[7000:11_000] += 2 * _triangle(4000, 800)[:, None]
    data[13_000:] += (np.arange(19_768) // 100)[:, None]
    data[18_000:] += _triangle(14_768, 10)[:, None]
    _add(data, Label(30_000, 30_300, "burst", 0, 256))
    return _recorded(data)


def series(seed, samples=1536):
    """Three channels, and a class for each sample that says which two of them are coherent."""
    x, shared = noise(seed, samples, 3), noise(seed + 1, samples, 1)
    classes = np.arange(samples) // 256 % 3
    return (x + shared * (classes[:, None] != np.arange(3))).astype(float), classes


def _background(samples, seed):
    """Noise that grows with depth, a dead channel, and a faint steady common mode."""
    levels = 32 + np.arange(CHANNELS) // 8
    data = noise(100 + seed, samples, CHANNELS) * levels // 128
    data += noise(200 + seed, samples, 1) // 32
    data[:, 190] = 0
    return data


def _add(data, stripe, level=2, per=2):
    samples = stripe.end_sample - stripe.start_sample
    wave = noise(stripe.start_sample, samples)
    if stripe.kind == "hum":
        wave = wave // 4 + 3 * _triangle(samples, 12)
    channels = slice(stripe.start_channel, stripe.end_channel)
    data[stripe.start_sample : stripe.end_sample, channels] += (wave * level // per)[:, None]


def _triangle(samples, period):
    """A triangular wave from -100 to 100."""
    return abs((np.arange(samples) * 400 // period + 300) % 400 - 200) - 100


def _recorded(data, dtype=np.int16):
    return lswlib.Recording(
        data.astype(dtype),
        SAMPLE_RATE,
        start_time=np.datetime64("2026-01-01T00:00:00"),
        first_depth_m=100.0,
        channel_spacing_m=2.0,
    )
