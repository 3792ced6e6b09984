"""Small files to read, and the command line to read them with."""

import csv

import numpy as np
from click.testing import CliRunner

from workers.cli import main

START = np.datetime64("2024-05-31T08:00:00", "ns")


def ramp(start, end, channels=4):
    """Samples whose values say which they are."""
    return (np.arange(start, end)[:, None] * 10 + np.arange(channels)).astype(np.float32)


def save(path, data, rate=1000.0, at_s=None, **keys):
    """Write an .npz recording that starts `at_s` seconds after `START`, or at no stated time."""
    if at_s is not None:
        keys["start_time"] = START + np.timedelta64(round(at_s * 1e9), "ns")
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, data=data, sample_rate_hz=rate, **keys)
    return path


def run(*arguments, status=0):
    """Run `stripewatch` in this process, and return what it printed."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def boxes_of(path):
    """The samples and channels of each row of a segments.csv."""
    edges = ("start_sample", "end_sample", "start_channel", "end_channel")
    return [tuple(int(row[edge]) for edge in edges) for row in rows_of(path)]
