"""Apply seeded faults to three workers and eight wells, and check what they published.

    python -m benchmarks.chaos --faults 56 --seed 1

It runs a Kafka of its own, because it restarts it. It exits 0 only if the probability and stripe
topics hold exactly the offline result, byte for byte and in order, and every well's audit passes.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import click

import lswlib
from benchmarks import pipeline_rig as rigs
from benchmarks.chaos_faults import Cluster, Feeder
from workers.broker import LocalBroker

WELLS, PARTITIONS, CHANNELS = 8, 4, 32


@dataclass(frozen=True)
class Outcome:
    faults: list[str]
    verdict: rigs.Verdict
    stripe_events: int
    failed_audits: list[str]
    needless_exits: list[dict[str, str]]

    @property
    def passed(self) -> bool:
        return self.verdict.exact and not self.failed_audits and not self.needless_exits


def run(broker: LocalBroker, faults: int, seed: int, say: Callable[[str], None] = print) -> Outcome:
    model = lswlib.train([lswlib.simulate_well(2, CHANNELS, seed=0, stripes=False)[0]])
    recordings = {
        well: lswlib.simulate_well(6, CHANNELS, seed=seed * WELLS + index + 1)[0]
        for index, well in enumerate(rigs.spread_wells(WELLS, PARTITIONS))
    }
    with rigs.scratch_pipeline(broker.address, PARTITIONS) as rig:
        rigs.put_in_force(rig.connection, model, recordings)
        feeder = Feeder(rig, recordings)
        feeder.start()
        cluster = Cluster(broker, rig, feeder, seed)
        schedule = cluster.schedule(faults)
        names = [fault.__name__.replace("_", " ") for fault in schedule]
        try:
            cluster.recover()
            for number, (fault, name) in enumerate(zip(schedule, names, strict=True), 1):
                started = time.monotonic()
                fault()
                cluster.recover()
                say(f"{number:3}  {name}: recovered after {time.monotonic() - started:.1f} s")
        except TimeoutError:
            for worker in rig.workers[-4:]:
                say(f"{worker.log.name}:\n{worker.log.read_text()[-3000:]}")
            raise
        finally:
            feeder.finish()
        rigs.wait_for(cluster.progress.drained, "the workers to finish")

        expected: rigs.Streams = {}
        for well, blocks in feeder.sent.items():
            expected |= rigs.offline(well, blocks, model)
        return Outcome(
            names,
            rigs.compare(expected, rigs.published(rig.connection)),
            sum(len(values) for (_, topic), values in expected.items() if topic == "stripes"),
            [well for well in recordings if not _audit_passes(rig, well, say)],
            # Giving up on a topic that keeps refusing records is what a worker should do.
            [last_words for last_words in cluster.exits if last_words["cause"] != "refused"],
        )


def _audit_passes(rig: rigs.Rig, well: str, say: Callable[[str], None]) -> bool:
    connection = ["--broker", rig.connection.broker, "--prefix", rig.connection.prefix]
    command = [sys.executable, "-m", "workers", "audit", "--well", well, *connection]
    audit = subprocess.run(command, cwd=rig.folder, capture_output=True, text=True, timeout=600)
    if audit.returncode:
        say(f"audit of {well}:\n{audit.stdout}{audit.stderr}")
    return audit.returncode == 0


@click.command(help=__doc__)
@click.option("--faults", type=click.IntRange(1), default=56, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
def main(faults: int, seed: int) -> None:
    with LocalBroker() as broker:
        outcome = run(broker, faults, seed, click.echo)
    verdict = outcome.verdict
    click.echo(
        f"{faults} faults, {verdict.expected} records ({outcome.stripe_events} stripe events): "
        f"{verdict.lost} lost, {verdict.repeated} repeated, {verdict.unexpected} unexpected; "
        f"{WELLS - len(outcome.failed_audits)} of {WELLS} audits passed"
    )
    for last_words in outcome.needless_exits:
        click.echo(f"a worker exited without need: {last_words}")
    click.echo("passed" if outcome.passed else "FAILED")
    raise SystemExit(not outcome.passed)


if __name__ == "__main__":
    main()
