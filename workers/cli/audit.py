"""`stripewatch audit`"""

import json
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lswlib.core.atomic import replacing
from lswlib.core.errors import StripewatchError
from lswlib.kafka.connection import Connection
from workers.cli.options import kafka_options, setting

if TYPE_CHECKING:
    from lswlib.fibre.model import Model

MISMATCH = 1


class _NoVerdict(click.ClickException):
    exit_code = 2  # as with diff, so that a script can tell trouble from a difference


@click.command(epilog="Example: stripewatch audit --well A-12 --from 2025-03-01T06:00:00Z")
@setting("--well", required=True, metavar="NAME", help="The well to audit.")
@setting("--from", "start", metavar="TIME", help="Only samples from this time on (UTC by default).")
@setting("--to", "end", metavar="TIME", help="Only samples before this time.")
@click.option(
    "--model",
    envvar="STRIPEWATCH_AUDIT_MODEL",
    show_envvar=True,
    metavar="FILE|ID",
    help="Also show what this model would have found.",
)
@setting(
    "--report",
    "path",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    show_default="audit-WELL-TIME.json",
    help="Where to write the JSON report; - prints it.",
)
@setting(
    "--wait",
    type=click.FloatRange(0, 86_400),
    default=15.0,
    metavar="SECONDS",
    help="How long to wait for a record that the workers have yet to publish.",
)
@kafka_options
def command(
    connection: Connection,
    well: str,
    start: str | None,
    end: str | None,
    model: str | None,
    path: Path | None,
    wait: float,
) -> None:
    """Replay a well's raw data, and compare the result with what was published.

    Exits with 0 on a match, 1 if a record is missing, extra or altered, and 2 if it cannot tell.
    """
    from lswlib.files.text.dates import parse_time
    from workers.audit import audit

    path = path or _default_path(well)
    printed = str(path) == "-"
    try:
        report = audit(
            connection,
            well,
            from_ns=parse_time(start) if start else None,
            to_ns=parse_time(end) if end else None,
            other_model=_load(connection, model) if model else None,
            wait=wait,
        )
        click.echo(str(report), err=printed)
        text = json.dumps(report.to_dict(), indent=2)
        if printed:
            click.echo(text)
        else:
            with replacing(path) as draft:
                draft.write_text(text + "\n", encoding="utf-8")
            click.echo(f"Report: {path}")
    except StripewatchError as error:
        raise _NoVerdict(str(error)) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _NoVerdict(f"{error.filename or path}: {error.strerror}") from None
    if not report.matches:
        raise SystemExit(MISMATCH)


def _default_path(well: str) -> Path:
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", well)
    return Path(f"audit-{name}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.json")


def _load(connection: Connection, name: str) -> "Model":
    from lswlib.fibre.model import Model
    from workers.kafka.model_store import ModelStore

    if Path(name).exists() or not re.fullmatch("[0-9a-f]+", name):
        return Model.load(name)
    store = ModelStore(connection)
    return store.get(store.resolve(name))
