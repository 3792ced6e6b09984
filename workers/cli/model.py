"""`stripewatch model`."""

import json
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


_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")


@click.group("model", epilog="Example: stripewatch model publish well.model --well A-12")
def command() -> None:
    """Publish models and put them in force. Running workers follow at once."""


@command.command(epilog="Example: stripewatch model publish well.model --well A-12")
@click.argument("path", metavar="MODEL", type=click.Path(dir_okay=False, path_type=Path))
@_wells_option(required=False)
@kafka_options
def publish(connection: Connection, path: Path, wells: tuple[str, ...]) -> None:
    """Publish a model file, and put it in force for each --well."""
    from lswlib.fibre.model import Model

    model = Model.load(path)
    registry = _open(connection, wells)
    registry.publish(model)
    click.echo(f"published {model.id}")
    for well in wells:
        _announce(registry.assign(well, model.id))


@command.command(epilog="Example: stripewatch model assign 3f9a --well A-12")
@click.argument("model_id", metavar="ID")
@_wells_option(required=True)
@kafka_options
def assign(connection: Connection, model_id: str, wells: tuple[str, ...]) -> None:
    """Put a published model in force. The start of its id is enough."""
    registry = _open(connection, wells)
    for well in wells:
        _announce(registry.assign(well, model_id))


@command.command(epilog="Example: stripewatch model rollback --well A-12")
@_wells_option(required=True)
@kafka_options
def rollback(connection: Connection, wells: tuple[str, ...]) -> None:
    """Put a well's previous model back in force. Run it again to go further back."""
    registry = _open(connection, wells)
    for well in wells:
        _announce(registry.roll_back(well))


@command.command("list", epilog="Example: stripewatch model list")
@_json_option
@kafka_options
def list_models(connection: Connection, as_json: bool) -> None:
    """List every model ever published, and the wells for which it is in force."""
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
    registry, history = _open(connection), {}
    if not model_id:
        assignment = registry.assignment(well or "")
        model_id, history = assignment.model_id, {"earlier_models": list(assignment.history)}
    model = registry.get(registry.resolve(model_id))
    facts = _catalogue(registry)[model.id] | history
    facts |= {"kinds": list(model.kinds), "sensitivity": model.sensitivity}
    if output:
        model.save(output)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    for name, value in _readable(facts).items():
        click.echo(f"{name.replace('_', ' '):16}{value}")
    click.echo(f"\n{model.report}")


def _open(connection: Connection, wells: tuple[str, ...] = ()) -> "ModelStore":
    from lswlib.messages.wells import check_well
    from workers.kafka.model_store import ModelStore

    for well in wells:  # before anything is written
        check_well(well)
    return ModelStore(connection)


def _announce(assignment: Any) -> None:
    click.echo(f"well {assignment.well} now uses {assignment.model_id}")


def _catalogue(registry: "ModelStore") -> dict[str, dict[str, Any]]:
    from lswlib.data.span import rfc3339

    assignments = registry.assignments().values()
    return {
        model_id: {
            "id": model_id,
            "published": rfc3339(entry.published_ms * 10**6)[:19] + "Z",
            "method": entry.method,
            "channels": entry.channels,
            "sample_rate": entry.sample_rate,
            "wells": sorted(each.well for each in assignments if each.model_id == model_id),
        }
        for model_id, entry in registry.entries().items()
    }


def _readable(facts: dict[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(value) or "-"
        return f"{value:g}" if isinstance(value, float) else str(value)

    return {name: text(value) for name, value in facts.items()}
