"""Every speed figure beside its target, as one table. It fails if a target is missed.

    python -m benchmarks.performance

It takes about ten minutes, and needs Linux, 6 GB of disk and an otherwise idle machine.
"""

import contextlib
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import click
import numpy as np

from benchmarks import classifier_speed, detect_speed, pipeline, pipeline_live, start_up, training
from benchmarks.pipeline_wells import FAST, LARGE
from benchmarks.takeover import takeover_seconds
from workers.broker import LocalBroker

FLAT = 1.2  # memory that grows by less is flat
LINEAR = 11  # ten times, and a tenth for the scatter of timings


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        return f"| {self.work} | {self.measured} | {self.target}{'' if self.met else ': MISSED'} |"


def faster(work: str, ours: float, peer: float, target: int) -> Row:
    return Row(work, f"{peer / ours:.1f} times as fast", str(target), peer / ours >= target)


def library_rows() -> Iterator[Row]:
    ours, median, one_pass = detect_speed.against_median_and_one_pass()
    speed = detect_speed.CHANNELS * detect_speed.SECONDS * 2000 * 2 / ours / 1e6
    yield faster("`detect`, 2,048 int16 channels, against median energy", ours, median, 6)
    yield Row(
        "The same against one pass over the bytes",
        f"{ours / one_pass:.0f} times as long: {speed:.0f} MB/s",
    )
    yield faster("`stream` against hmmlearn", *classifier_speed.stream_against_hmm(), 4)
    yield faster("`window` against recomputing", *classifier_speed.window_against_numpy(), 50)
    for what, larger in (("length", (256, 160.0)), ("channels", (2560, 16.0))):
        time, memory = detect_speed.growth((256, 16.0), larger)
        yield _tenfold(what, time, memory)
    seconds, megabytes = training.cost()
    yield Row(
        f"`train` on {training.SECONDS} s of {training.CHANNELS} channels",
        f"{seconds:.0f} s, {megabytes:.0f} MB",
        "20 s, 500 MB",
        seconds <= 20 and megabytes <= 500,
    )


def kafka_rows(broker: str) -> Iterator[Row]:
    # Latency comes first: after the backlogs, the disk is still being written.
    runs = [pipeline_live.live(broker, wells=8) for _ in range(5)]
    yield Row(
        f"Latency with 8 wells, p99 of {len(runs[0].method)} stripes in each of five runs",
        ", ".join(f"{run.p99:.2f} s (steal {run.steal:.0%})" for run in runs),
        "each under 1 s",
        all(run.p99 < 1 for run in runs),
    )
    run = max(runs, key=lambda run: run.p99)
    method, transport = (np.quantile(delays, 0.99) for delays in (run.method, run.transport))
    yield Row(
        "Its parts in the slowest run",
        f"method {method:.2f} s, transport {transport:.2f} s, on {run.cores:.2f} cores",
    )
    yield Row(
        "Intermediate and state topics, over the raw bytes",
        f"{run.intermediate_share:.1%} and {run.state_share:.1%}",
        "together 15%",
        run.intermediate_share + run.state_share <= 0.15,
    )
    yield Row(
        "Probability, stripe and summary topics, over the raw bytes", f"{run.output_share:.1%}"
    )

    speeds = pipeline.throughput(broker)
    share = speeds.pipeline / speeds.faust_agent
    yield Row(
        "Four agents against a Faust agent that only reads",
        f"{share:.0%}: {speeds.pipeline:.0f} and {speeds.faust_agent:.0f} MB/s",
        "55%",
        share >= 0.55,
    )
    yield Row(
        "The same against a plain confluent-kafka reader",
        f"{speeds.pipeline / speeds.plain_reader:.0%} of {speeds.plain_reader:.0f} MB/s",
    )
    few, many = pipeline.ten_times_the_wells(broker)
    yield _tenfold(
        "wells", 10 * many.seconds / few.seconds, many.peak_megabytes / few.peak_megabytes
    )
    wells = pipeline_live.wells_in_real_time(broker, guess=max(round(8 / run.cores), 1))
    yield Row("Wells in real time, with the broker and the producer", f"{wells} or more")
    for well in (LARGE, FAST):
        run = pipeline_live.live(broker, 1, 15.0, well)
        yield Row(
            f"One well of {well}",
            f"ends {run.behind:.2f} s after its input, on {run.cores:.2f} cores; "
            f"p99 latency {run.p99:.2f} s",
            "real time",
            run.keeps_up,
        )
    seconds = takeover_seconds(broker)
    yield Row("Takeover after `kill -9`", f"{seconds:.0f} s", "under 20 s", seconds < 20)


def start_up_rows() -> Iterator[Row]:
    seconds, compiled = start_up.help_seconds(), start_up.kernels_compiled_again()
    yield Row("`stripewatch --help`", f"{seconds:.2f} s", "under 0.5 s", seconds < 0.5)
    yield Row("Kernels compiled on a second run", str(compiled), "0", compiled == 0)


def _tenfold(what: str, time: float, memory: float) -> Row:
    return Row(
        f"Ten times the {what}",
        f"{time:.1f} times the time, {memory:.2f} times the memory",
        "linear, flat",
        time <= LINEAR and memory <= FLAT,
    )


@click.command(help=__doc__)
@click.option("--broker", metavar="HOST:PORT", help="Use this Kafka, not a local one of its own.")
def main(broker: str | None) -> None:
    def on_kafka() -> Iterator[Row]:
        with contextlib.ExitStack() as stack:
            yield from kafka_rows(broker or stack.enter_context(LocalBroker()).address)

    click.echo("| Work | Measured | Target |\n| --- | --- | --- |")
    met = True
    for row in chain(library_rows(), start_up_rows(), on_kafka()):
        click.echo(row)
        met &= row.met
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
