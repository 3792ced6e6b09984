"""A connection as aiokafka takes it. Its client settings are in librdkafka's words."""

import asyncio
import logging
import ssl
from typing import Any

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import AuthenticationFailedError

from lswlib.core.errors import BrokerError, InputError
from lswlib.kafka.connection import Connection
from workers.process import logs

_MILLISECONDS = {
    "socket.timeout.ms": "request_timeout_ms",
    "topic.metadata.refresh.interval.ms": "metadata_max_age_ms",
    "connections.max.idle.ms": "connections_max_idle_ms",
    "retry.backoff.ms": "retry_backoff_ms",
}
_SECURITY = {
    "enable.ssl.certificate.verification",
    "sasl.oauthbearer.extensions",
    "ssl.ca.pem",
    "ssl.cipher.suites",
    "ssl.crl.location",
    "ssl.endpoint.identification.algorithm",
    "ssl.key.password",
}


def check_client_settings(connection: Connection) -> None:
    """Refuse a security setting that only some of a worker's clients would follow."""
    foreign = dict(connection.client_settings).keys() - {"client.id", *_MILLISECONDS, *_SECURITY}
    for name in foreign:
        if name.startswith(("ssl.", "sasl.")):
            raise InputError(
                f"a worker's consumer cannot follow the client setting {name}; "
                f"of that kind, it knows {', '.join(sorted(_SECURITY))}"
            )
    if foreign:
        logs.event("settings_not_for_the_consumer", logging.INFO, names=sorted(foreign))


def client_settings(connection: Connection) -> dict[str, Any]:
    settings = connection.common_settings
    return {
        "bootstrap_servers": [address.strip() for address in connection.broker.split(",")],
        "client_id": settings["client.id"],
        "security_protocol": connection.security_protocol,
        "ssl_context": _tls(connection, settings) if connection.tls else None,
        "sasl_mechanism": connection.sasl_mechanism,
        "sasl_plain_username": connection.sasl_username,
        "sasl_plain_password": connection.sasl_password,
        "sasl_oauth_token_provider": _TokenProvider(connection),
    } | {
        ours: int(settings[name]) or None
        for name, ours in _MILLISECONDS.items()
        if name in settings
    }


def _tls(connection: Connection, settings: dict[str, Any]) -> ssl.SSLContext:
    context = ssl.create_default_context(
        cafile=connection.tls_ca, cadata=settings.get("ssl.ca.pem")
    )
    if connection.tls_cert:
        password = settings.get("ssl.key.password")
        context.load_cert_chain(connection.tls_cert, connection.tls_key, password)
    if ciphers := settings.get("ssl.cipher.suites"):
        context.set_ciphers(ciphers)
    if revoked := settings.get("ssl.crl.location"):
        context.load_verify_locations(revoked)
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
    if settings.get("ssl.endpoint.identification.algorithm", "").lower() == "none":
        context.check_hostname = False
    if settings.get("enable.ssl.certificate.verification", "").lower() in ("false", "f", "0"):
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


class _TokenProvider(AbstractTokenProvider):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def token(self) -> str:
        try:
            return (await asyncio.to_thread(self._connection.token)).value
        except BrokerError as error:  # aiokafka tries again only after errors of its own
            raise AuthenticationFailedError(str(error)) from None

    def extensions(self) -> dict[str, str]:
        return self._connection.token_extensions
