"""Apply seeded faults to three workers, a trainer and their Kafka, and check what was published.

    python -m benchmarks.chaos --faults 150 --seed 1

It runs a Kafka of its own. It exits 0 only if the output topics hold exactly the offline result,
byte for byte and in order, every well's audit passes, and nothing gave up for a false cause.
"""

from pathlib import Path

import click

from benchmarks.chaos.cluster import local_cluster
from benchmarks.chaos.run import run
from benchmarks.chaos.schedule import kinds_for, schedule


@click.command(help=__doc__)
@click.option("--faults", type=click.IntRange(1), default=150, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@click.option("--nodes", type=click.IntRange(1, 9), default=3, show_default=True)
@click.option("--only", default="", metavar="WORDS", help="Only faults with this in their name.")
@click.option(
    "--logs",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep every process's log in this folder.",
)
def main(faults: int, seed: int, nodes: int, only: str, logs: Path | None) -> None:
    if not (kinds := [name for name in kinds_for(nodes) if only in name]):
        raise click.BadParameter(
            f"the faults are: {', '.join(kinds_for(nodes))}", None, None, "--only"
        )
    with local_cluster(nodes, hurried=True) as cluster:
        outcome = run(cluster, schedule(kinds, faults, seed), seed, click.echo, logs)
    verdict, audits = outcome.verdict, outcome.audits
    click.echo(
        f"{faults} faults, {verdict.expected} records "
        f"({outcome.records['stripes']} stripe events, {outcome.records['summaries']} summaries): "
        f"{verdict.lost} lost, {verdict.repeated} repeated, {verdict.unexpected} unexpected\n"
        f"{sum(audits.values())} of {len(audits)} audits passed\n"
        f"{len(outcome.false_exits)} exits with a false cause\n"
        f"codecs on the raw topic: {', '.join(sorted(outcome.codecs))}"
    )
    click.echo("passed" if outcome.passed else "FAILED")
    raise SystemExit(not outcome.passed)


main()
