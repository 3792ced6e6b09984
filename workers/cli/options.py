"""The options that every Kafka command shares."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from lswlib.kafka.connection import SASL_MECHANISMS, Connection, variable


def setting(flag: str, *names: str, **attributes: Any) -> Callable[[Any], Any]:
    """An option that can also be set by its `STRIPEWATCH_*` variable."""
    envvar = variable(flag.removeprefix("--").replace("-", "_"))
    return click.option(flag, *names, envvar=envvar, show_envvar=True, **attributes)


_OPTIONS = (
    setting("--broker", default=Connection.broker, metavar="HOST:PORT", help="Kafka's address."),
    setting("--prefix", default=Connection.prefix, help="The start of every topic's name."),
    setting(
        "--raw-topics",
        metavar="NAME,...",
        help="The topics of raw blocks, if not just PREFIX.raw.",
    ),
    setting("--tls", is_flag=True, help="Connect with TLS."),
    setting("--tls-ca", metavar="FILE", help="Trust this authority (PEM), not the system's."),
    setting("--tls-cert", metavar="FILE", help="A client certificate (PEM)."),
    setting("--tls-key", metavar="FILE", help="The client certificate's key (PEM)."),
    setting(
        "--sasl-mechanism",
        type=click.Choice(SASL_MECHANISMS),
        default=Connection.sasl_mechanism,
        help="How to sign in.",
    ),
    setting("--sasl-username", help="Sign in as this user."),
    setting("--sasl-password", help="Prefer the variable: a flag shows in the process list."),
    setting(
        "--oauth-token-url",
        metavar="URL",
        help="For OAUTHBEARER: get tokens here, with the user name and password as the client's.",
    ),
    setting("--oauth-scope", help="The scope to ask that URL for."),
    setting("--oauth-token-file", metavar="FILE", help="For OAUTHBEARER: read tokens from here."),
    setting(
        "--client-settings",
        metavar="'NAME=VALUE ...'",
        help="librdkafka settings, for every Kafka client.",
    ),
)


def kafka_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the connection options to a command, which receives them as `connection`."""

    @functools.wraps(command)
    def connected(*args: Any, **options: Any) -> Any:
        settings = {field.name: options.pop(field.name) for field in fields(Connection)}
        return command(*args, connection=Connection.from_env(**settings), **options)

    for option in reversed(_OPTIONS):
        connected = option(connected)
    return connected
