"""A worker's peak memory under a small and a large backlog: `python -m benchmarks.backlog`."""

import contextlib

import click

from benchmarks.pipeline import backlog
from workers.broker import LocalBroker

MEGABYTES = (200, 2000)
TOLERANCE = 0.2


@click.command(help=__doc__)
@click.option("--broker", metavar="HOST:PORT", help="Use this Kafka, not a local one of its own.")
def main(broker: str | None) -> None:
    with contextlib.ExitStack() as stack:
        broker = broker or stack.enter_context(LocalBroker()).address
        small, large = (backlog(broker, megabytes) for megabytes in MEGABYTES)
    for run in (small, large):
        print(f"backlog of {run.megabytes:4.0f} MB: peak memory {run.peak_megabytes:.0f} MB")
    growth = large.peak_megabytes / small.peak_megabytes - 1
    print(f"difference: {growth:+.1%} (target: under {TOLERANCE:.0%})")
    raise SystemExit(abs(growth) >= TOLERANCE)


if __name__ == "__main__":
    main()
