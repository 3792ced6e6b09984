"""`stripewatch model`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options, setting

if TYPE_CHECKING:
    from workers.kafka.model_store import ModelStore


class _WellName(click.types.StringParamType):
    envvar_list_splitter = "\n"  # a well's name may hold spaces


def _wells_option(required: bool) -> Any:
    return setting(
        "--well",
        "wells",
        type=_WellName(),
        multiple=True,
        required=required,
        help="The well; repeat it for several.",
    )


_why_option = click.option("--why", metavar="TEXT", help="The reason, for `model list` to show.")
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")


@click.group("model", epilog="Example: stripewatch model publish well.model --well A-12")
def command() -> None:
    """Publish models and put them in force. Running workers follow at once."""


@command.command(epilog="Example: stripewatch model publish well.model --well A-12")
@click.argument("path", metavar="MODEL", type=click.Path(dir_okay=False, path_type=Path))
@_wells_option(required=False)
@_why_option
@kafka_options
def publish(connection: Connection, path: Path, wells: tuple[str, ...], why: str | None) -> None:
    """Publish a model file, and put it in force for each --well."""
    from lswlib.fibre.model import Model

    model = Model.load(path)
    store = _open(connection, wells)
    store.publish(model)
    click.echo(f"published {model.id}")
    for well in wells:
        _announce(store.assign(well, model.id, why))


@command.command(epilog="Example: stripewatch model assign 3f9a --well A-12")
@click.argument("model_id", metavar="ID")
@_wells_option(required=True)
@_why_option
@kafka_options
def assign(connection: Connection, model_id: str, wells: tuple[str, ...], why: str | None) -> None:
    """Put a published model in force. The start of its id is enough."""
    store = _open(connection, wells)
    for well in wells:
        _announce(store.assign(well, model_id, why))


@command.command(epilog="Example: stripewatch model rollback --well A-12")
@_wells_option(required=True)
@_why_option
@kafka_options
def rollback(connection: Connection, wells: tuple[str, ...], why: str | None) -> None:
    """Put a well's previous model back in force. Run it again to go further back."""
    store = _open(connection, wells)
    for well in wells:
        _announce(store.roll_back(well, why))


@command.command(epilog="Example: stripewatch model unpin --well A-12")
@_wells_option(required=True)
@_why_option
@kafka_options
def unpin(connection: Connection, wells: tuple[str, ...], why: str | None) -> None:
    """Let the trainer replace a model that a person assigned, whenever it does not fit the well."""
    store = _open(connection, wells)
    for well in wells:
        model_id = store.unpin(well, why).model_id
        click.echo(f"well {well} uses {model_id} for as long as it fits")


@command.command("list", epilog="Example: stripewatch model list")
@_json_option
@kafka_options
def list_models(connection: Connection, as_json: bool) -> None:
    """List every model ever published, and who put which in force for each well, and why."""
    models = list(_catalogue(_open(connection)).values())
    if as_json:
        click.echo(json.dumps(models, indent=2))
    elif not models:
        click.echo("No model has been published: see `stripewatch model publish --help`")
    else:
        row = "{id:16}  {published:20}  {method:6}  {channels:>8}  {sample_rate:>8}  {wells}"
        titles = {name: name.upper() for name in models[0]} | {"sample_rate": "HZ"}
        for facts in (titles, *map(_readable, models)):
            click.echo(row.format(**facts))
        _print_assignments([each for model in models for each in model["assignments"]])


@command.command(epilog="Example: stripewatch model show --well A-12 -o well.model")
@click.argument("model_id", metavar="[ID]", required=False)
@setting("--well", help="Show this well's model, and those before it.")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also save the model to this file.",
)
@_json_option
@kafka_options
def show(
    connection: Connection,
    model_id: str | None,
    well: str | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Describe a published model, named by the start of its id or by its well."""
    if not (model_id or well):
        raise click.UsageError("give a model's ID, or --well")
    store, history = _open(connection), {}
    if not model_id:
        assignment = store.assignment(well or "")
        model_id, history = assignment.model_id, {"earlier_models": list(assignment.history)}
    model = store.get(store.resolve(model_id))
    facts: dict[str, Any] = _catalogue(store)[model.id] | history
    facts |= {"kinds": list(model.kinds), "sensitivity": model.sensitivity}
    indices = model.report.feature_names
    if output:
        model.save(output)
    if as_json:
        click.echo(json.dumps(facts | {"indices": indices}, indent=2))
        return
    for name, value in _readable(facts).items():
        click.echo(f"{name.replace('_', ' '):16}{value}")
    _print_assignments(facts["assignments"])
    click.echo(f"\n{model.report.table(rows=len(indices))}")


def _open(connection: Connection, wells: tuple[str, ...] = ()) -> "ModelStore":
    from lswlib.messages.wells import check_well
    from workers.kafka.model_store import ModelStore

    for well in wells:  # before anything is written
        check_well(well)
    return ModelStore(connection)


def _announce(assignment: Any) -> None:
    click.echo(f"well {assignment.well} now uses {assignment.model_id}")


def _catalogue(store: "ModelStore") -> dict[str, dict[str, Any]]:
    from lswlib.data.span import rfc3339

    assignments = sorted(store.assignments().values(), key=lambda each: each.well)
    return {
        model_id: {
            "id": model_id,
            "published": rfc3339(entry.published_ms * 10**6)[:19] + "Z",
            "method": entry.method,
            "channels": entry.channels,
            "sample_rate": entry.sample_rate,
            "wells": [each.well for each in in_force],
            "assignments": [
                {
                    "well": each.well,
                    "model_id": model_id,
                    **asdict(each.origin),
                    "pinned": each.pinned,
                }
                for each in in_force
            ],
        }
        for model_id, entry in store.entries().items()
        for in_force in [[each for each in assignments if each.model_id == model_id]]
    }


def _print_assignments(assignments: list[dict[str, Any]]) -> None:
    if not assignments:
        return
    rows = [("WELL", "MODEL", "BY", "PINNED", "WHY", "TRAINED ON")]
    for each in sorted(assignments, key=lambda each: each["well"]):
        who = f"{each['by']} ({each['user']})" if each["user"] else each["by"]
        samples = "samples {start_sample} to {end_sample}, {start_time} to {end_time}"
        samples = samples.format(**each["samples"]) if each["samples"] else "-"
        pinned = "yes" if each["pinned"] else "no"
        rows.append((each["well"], each["model_id"], who, pinned, each["why"] or "-", samples))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo()
    for row in rows:
        line = "  ".join(map(str.ljust, row, widths)).rstrip()
        click.echo("".join(letter if letter.isprintable() else "?" for letter in line))


def _readable(facts: dict[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(value) or "-"
        return f"{value:g}" if isinstance(value, float) else str(value)

    return {name: text(value) for name, value in facts.items() if name != "assignments"}
