"""`stripewatch topics`."""

from typing import Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options, setting
from workers.defaults import OUTPUT_RETENTION_HOURS, PARTITIONS, RETENTION_HOURS

_HOURS = click.FloatRange(0.001, 1e6)


@click.group("topics", epilog="Example: stripewatch topics create")
def command() -> None:
    """Set up the pipeline's Kafka topics."""


@command.command(epilog="Example: stripewatch topics create --partitions 12 --replication 3")
@setting(
    "--partitions",
    type=click.IntRange(1, 10_000),
    show_default=f"as existing topics, else {PARTITIONS}",
    help="The most workers that can share a stage. It cannot be changed later.",
)
@setting(
    "--replication",
    type=click.IntRange(1, 100),
    show_default="3, or as many as there are brokers",
    help="Copies of each partition.",
)
@setting(
    "--retention-hours",
    type=_HOURS,
    default=RETENTION_HOURS,
    help="How long raw and intermediate blocks are kept: how far back an audit can go.",
)
@setting(
    "--output-retention-hours",
    type=_HOURS,
    default=OUTPUT_RETENTION_HOURS,
    help="How long probabilities, stripe events and rejects are kept.",
)
@setting("--strict", is_flag=True, help="Exit with status 1 if an existing topic differs.")
@kafka_options
def create(connection: Connection, strict: bool, **settings: Any) -> None:
    """Create the topics that are missing, and report how existing ones differ.

    It never changes an existing topic, so it is safe to run again.
    """
    from workers.kafka.topics import create_topics

    outcomes = create_topics(connection, **settings)
    width = max(len(outcome.topic.name) for outcome in outcomes)
    for outcome in outcomes:
        status = "created" if outcome.created else "exists"
        drift = f", with drift: {'; '.join(outcome.drift)}" if outcome.drift else ""
        click.echo(f"{outcome.topic.name:{width}}  {status}{drift}")
        for note in outcome.topic.fallbacks.values():
            click.echo(f"  {note}")
    if strict and any(outcome.drift for outcome in outcomes):
        raise click.ClickException("some topics differ from these settings")
