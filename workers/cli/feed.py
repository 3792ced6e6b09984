"""`stripewatch feed`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from lswlib.kafka.connection import Connection
from workers.cli.file_options import FOLDER, SPEED, Between, file_options, files_argument
from workers.cli.options import kafka_options, setting

if TYPE_CHECKING:
    from lswlib.files.options import ReadOptions


@click.command("feed", epilog="Example: stripewatch feed /data/well-7 --well well-7 --follow")
@files_argument()
@setting("--well", required=True, help="The well's name.")
@setting(
    "--speed",
    type=SPEED,
    metavar="X",
    help="X times real time; 0 is as fast as possible. By default 1, or 0 with --follow.",
)
@setting("--follow", is_flag=True, help="Watch a folder, and send each file once it is finished.")
@setting(
    "--settle",
    type=Between(0, 3600),
    default=2.0,
    metavar="SECONDS",
    help="How long a followed file must stay unchanged to count as finished.",
)
@setting("--state-dir", type=FOLDER, help="Where to keep the bookmark, if not the user's own.")
@setting(
    "--look-back",
    type=Between(0, 10**9),
    metavar="SECONDS",
    help="Look for the well's last block only this far back in the raw topic, not through all of "
    "it. 0 starts a new well at once.",
)
@file_options
@kafka_options
def command(
    files: tuple[Path, ...],
    well: str,
    speed: float | None,
    follow: bool,
    settle: float,
    state_dir: Path | None,
    look_back: float | None,
    reading: "ReadOptions",
    connection: Connection,
) -> None:
    """Send recordings to the raw topic.

    FILES are one fibre's files or folders. They continue the well's stream, and samples that it
    already has are left out, so a feed that was stopped can simply be run again.
    """
    if follow and (len(files) > 1 or not files[0].is_dir()):
        raise click.UsageError("--follow takes one folder")
    from platformdirs import user_state_path

    from lswlib.messages.wells import check_well
    from workers.feed.feeder import Feeder
    from workers.feed.follow import FolderFeeder
    from workers.feed.send import send_files

    check_well(well)
    if speed is None:
        speed = 0 if follow else 1
    state_dir = state_dir or user_state_path("stripewatch")
    feeder = Feeder(connection, well, speed, state_dir, look_back)
    if follow:
        FolderFeeder(feeder, files[0], reading, settle).run()
    send_files(feeder, files, reading)
