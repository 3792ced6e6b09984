"""The `stripewatch` command.

Each command lives in the module of its name, as `command`, and imports what is slow to load only
when it runs, so that help appears at once.
"""

from importlib import import_module
from typing import Any

import click

from lswlib.core.errors import StripewatchError

COMMANDS = (
    "demo",
    "simulate",
    "info",
    "train",
    "detect",
    "clean",
    "broker",
    "topics",
    "model",
    "feed",
    "worker",
    "trainer",
    "tail",
    "view",
    "audit",
)
INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return import_module(f"workers.cli.{name}").command if name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except StripewatchError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise  # click ends quietly when a pipe's reader has left
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from None
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    epilog="Example: stripewatch detect recording.h5 --out results",
)
@click.version_option(package_name="stripewatch")
def main() -> None:
    """Find stripes in distributed acoustic sensing data, in files or live on Kafka."""
