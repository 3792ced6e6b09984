"""Whether a worker's memory stays flat over a long run: `python -m benchmarks.soak`.

One worker runs all four stages, with default settings, on a trickle from six wells. Its anonymous
memory is read every five seconds. After the first quarter of the run, in which buffers and caches
fill, the trend must be under 1 MB an hour. The trend is Theil and Sen's, which a spike cannot move.
It needs Linux.
"""

import contextlib
import time
from pathlib import Path

import click
import numpy as np
from scipy.stats import theilslopes

import lswlib
from benchmarks import pipeline_rig as rigs
from benchmarks.chaos.feeder import Feeder, simulated_well
from workers.broker import LocalBroker

WELLS, PARTITIONS = 6, 2
MAX_MEGABYTES_AN_HOUR = 1.0
_SAMPLE_SECONDS, _BLOCK_SECONDS = 5.0, 1.0
_REPORTS = 12


def watch_memory(broker: str, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Hours since the worker was ready, and its megabytes then."""
    wells = rigs.spread_wells(WELLS, PARTITIONS)
    model = lswlib.train([simulated_well(4, seed=0, stripes=False)])
    recordings = dict.fromkeys(wells, simulated_well(6, seed=1))
    readings: list[tuple[float, float]] = []
    with rigs.scratch_pipeline(broker, PARTITIONS) as rig:
        rigs.put_in_force(rig.connection, model, wells)
        worker = rig.start_worker()
        worker.wait_ready()
        with Feeder(rig.connection, recordings, _BLOCK_SECONDS):
            started, reports = time.monotonic(), 0
            while (elapsed := time.monotonic() - started) < seconds:
                if worker.poll() is not None:
                    raise click.ClickException(f"the worker exited: {worker.events()[-1]}")
                readings.append((elapsed / 3600, _anonymous_megabytes(worker.pid)))
                if elapsed >= reports * seconds / _REPORTS:
                    click.echo(f"{elapsed / 60:5.1f} min  {readings[-1][1]:6.1f} MB")
                    reports += 1
                time.sleep(_SAMPLE_SECONDS)
        rigs.wait_for(rigs.Progress(rig.connection).drained, "the worker to finish")
    hours, megabytes = np.array(readings).T
    return hours, megabytes


def _anonymous_megabytes(pid: int) -> float:
    """Without the pages of files, which the system may drop, and so hide a leak."""
    status = Path(f"/proc/{pid}/status").read_text()
    kilobytes = (int(status.partition(name)[2].split()[0]) for name in ("RssAnon:", "VmSwap:"))
    return 1024 * sum(kilobytes) / 1e6


@click.command(help=__doc__)
@click.option("--minutes", type=click.FloatRange(1), default=60.0, show_default=True)
@click.option("--broker", metavar="HOST:PORT", help="Use this Kafka, not a local one of its own.")
def main(minutes: float, broker: str | None) -> None:
    with contextlib.ExitStack() as stack:
        broker = broker or stack.enter_context(LocalBroker()).address
        hours, megabytes = watch_memory(broker, 60 * minutes)
    settled = hours >= hours[-1] / 4
    hours, megabytes = hours[settled], megabytes[settled]
    trend = theilslopes(megabytes, hours).slope
    click.echo(
        f"after the first quarter: {megabytes.min():.1f} to {megabytes.max():.1f} MB, "
        f"trend {trend:+.2f} MB an hour (target: under {MAX_MEGABYTES_AN_HOUR:g})"
    )
    raise SystemExit(int(trend >= MAX_MEGABYTES_AN_HOUR))


if __name__ == "__main__":
    main()
