"""`stripewatch info`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from workers.cli.file_options import file_options, files_argument

if TYPE_CHECKING:
    from lswlib.files.options import ReadOptions


@click.command("info", epilog="Example: stripewatch info recording.h5")
@files_argument()
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
@file_options
def command(files: tuple[Path, ...], as_json: bool, reading: "ReadOptions") -> None:
    """Show how recordings are read, and where each value comes from.

    FILES are files or folders. Several are also shown as one stream, with its gaps and overlaps.
    The status is 1 if a file cannot be read.
    """
    import json

    from lswlib.files.survey import survey
    from workers.offline.info import as_text

    found = survey(files, reading)
    click.echo(json.dumps(found, indent=2) if as_json else as_text(found))
    if any(each["error"] for each in found["files"]):
        raise SystemExit(1)
