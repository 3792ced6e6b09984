"""Where Kafka is, how to sign in and what the topics are called: set once, for every client."""

import os
import re
import time
from dataclasses import KW_ONLY, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from lswlib.core import limits
from lswlib.core.errors import BrokerError, InputError
from lswlib.kafka import client_settings, oauth

# confluent_kafka loads on first use: the command line's help reads the defaults here.
if TYPE_CHECKING:
    from confluent_kafka import Consumer, KafkaError, Producer
    from confluent_kafka.admin import AdminClient

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
MAX_BATCH_BYTES = limits.MAX_MESSAGE_BYTES + 2**16  # a message, its key and Kafka's framing

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?", re.ASCII)
_TOPIC = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")
_COMMON = {
    "client.id": "stripewatch",
    # A mistyped topic must fail, not appear with the broker's default settings.
    "allow.auto.create.topics": False,
    "socket.nagle.disable": True,
    "reconnect.backoff.max.ms": 1000,
    "enable.metrics.push": False,
    "log_level": 0,  # errors reach the caller; the client would also print them
    **client_settings.TIMEOUTS,
}
_SWITCH = {"1": True, "true": True, "yes": True, "on": True}
_SWITCH |= {"0": False, "false": False, "no": False, "off": False}


@dataclass(frozen=True, slots=True)
class Topics:
    """The names of one pipeline's topics."""

    raw: tuple[str, ...]
    coefficients: str
    coherence: str
    probabilities: str
    stripes: str
    models: str
    rejected: str
    summaries: str


@dataclass(frozen=True)
class Connection:
    """How to reach a pipeline's Kafka.

    `broker` is HOST:PORT, or several with commas. `raw_topics` defaults to `<prefix>.raw`. Naming
    a certificate file turns TLS on, and naming a user turns SASL on.

    For OAUTHBEARER, give `oauth_token_file`, or give `oauth_token_url` with the client's id and
    secret as the user name and password. `client_settings` are librdkafka's, for every client:
    a mapping, or NAME=VALUE words.
    """

    broker: str = "127.0.0.1:9092"
    _: KW_ONLY
    prefix: str = "das"
    raw_topics: tuple[str, ...] = ()
    tls: bool = False
    tls_ca: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    sasl_mechanism: str = "PLAIN"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    oauth_token_url: str | None = None
    oauth_scope: str | None = None
    oauth_token_file: str | None = None
    client_settings: Any = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "raw_topics", _names(self.raw_topics))
        object.__setattr__(self, "tls", bool(self.tls or self.tls_ca or self.tls_cert))
        object.__setattr__(self, "client_settings", client_settings.parse(self.client_settings))
        for address in self.broker.split(","):
            match = _ADDRESS.fullmatch(address.strip())
            if not match or not 0 < int(match["port"] or 9092) < 2**16:
                raise InputError(f"the broker {address.rpartition('@')[2]!r} is not HOST:PORT")
        for name in (self.prefix, *self.raw_topics):
            if not _TOPIC.fullmatch(name):
                raise InputError(
                    f"{name!r} cannot name a topic: use up to 200 letters, digits, '.', '_' or '-'"
                )
        for path in (self.tls_ca, self.tls_cert, self.tls_key):
            if path and not Path(path).is_file():
                raise InputError(f"the TLS file {path} does not exist")
        if bool(self.tls_cert) != bool(self.tls_key):
            raise InputError("a TLS client certificate and its key must be given together")
        if bool(self.sasl_username) != bool(self.sasl_password):
            raise InputError("a SASL user name and its password must be given together")
        if self.sasl_mechanism not in SASL_MECHANISMS:
            raise InputError(f"the SASL mechanism must be one of {', '.join(SASL_MECHANISMS)}")
        self._check_oauth()

    def _check_oauth(self) -> None:
        url, sources = (
            self.oauth_token_url,
            bool(self.oauth_token_url) + bool(self.oauth_token_file),
        )
        if sources != (self.sasl_mechanism == "OAUTHBEARER"):
            raise InputError(
                "OAUTHBEARER, and no other mechanism, takes a token URL or a token file"
            )
        if url and not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", url):
            raise InputError("the token URL must be http:// or https://, a host and a path")
        if url and not self.sasl_username:
            raise InputError(
                "a token URL needs the client's id and secret, as the SASL user name and password"
            )

    @classmethod
    def from_env(cls, **overrides: Any) -> Self:
        """Take each setting that is not overridden from its `STRIPEWATCH_*` variable."""
        settings: dict[str, Any] = {
            setting.name: value
            for setting in fields(cls)
            if (value := os.environ.get(variable(setting.name)))
        }
        if "tls" in settings:
            if settings["tls"].lower() not in _SWITCH:
                raise InputError(f"{variable('tls')} must be true or false")
            settings["tls"] = _SWITCH[settings["tls"].lower()]
        settings |= {name: value for name, value in overrides.items() if value is not None}
        return cls(**settings)

    def environment(self) -> dict[str, str]:
        """The variables from which a child process gets this same connection."""
        values = {setting.name: getattr(self, setting.name) for setting in fields(self)}
        values["raw_topics"] = ",".join(self.raw_topics)
        values["client_settings"] = client_settings.spell(self.client_settings)
        return {variable(name): str(value or "") for name, value in values.items()}

    @property
    def topics(self) -> Topics:
        names = {topic.name: f"{self.prefix}.{topic.name}" for topic in fields(Topics)}
        raw = names.pop("raw")
        return Topics(self.raw_topics or (raw,), **names)

    @property
    def security_protocol(self) -> str:
        transport = "SSL" if self.tls else "PLAINTEXT"
        return f"SASL_{transport}" if self.sasl_username or self.oauth_token_file else transport

    @property
    def common_settings(self) -> dict[str, Any]:
        """What every client is told, besides where Kafka is and how to sign in."""
        return _COMMON | dict(self.client_settings)

    @property
    def request_seconds(self) -> float:
        """How long a client waits for a broker to answer."""
        return int(self.common_settings["socket.timeout.ms"]) / 1000

    @property
    def token_extensions(self) -> dict[str, str]:
        pairs = self.common_settings.get("sasl.oauthbearer.extensions", "").split(",")
        return dict(pair.strip().partition("=")[::2] for pair in pairs if pair)

    def token(self) -> oauth.Token:
        """The OAUTHBEARER token to sign in with now."""
        if self.oauth_token_file:
            return oauth.tokens_from(oauth.TokenFile(self.oauth_token_file)).current()
        url, client, secret = map(
            str, (self.oauth_token_url, self.sasl_username, self.sasl_password)
        )
        endpoint = oauth.TokenEndpoint(url, client, secret, self.oauth_scope, self.tls_ca)
        return oauth.tokens_from(endpoint).current()

    def producer(self, **config: Any) -> "Producer":
        """A producer that keeps order, never repeats, and places keys as Java's client does."""
        from confluent_kafka import Producer

        defaults = {
            "partitioner": "murmur2_random",
            "enable.idempotence": True,
            "message.max.bytes": MAX_BATCH_BYTES,
            "queue.buffering.max.kbytes": 64 * 2**10,
        }
        return self._client(Producer, defaults, config)

    def consumer(self, **config: Any) -> "Consumer":
        """A consumer of committed records, which commits no offsets.

        The client insists on a group id, but joins no group until it subscribes.
        """
        from confluent_kafka import Consumer

        defaults = {
            "group.id": f"{self.prefix}.reader",
            "isolation.level": "read_committed",
            "enable.auto.commit": False,
            "auto.offset.reset": "earliest",
            "check.crcs": True,
            "fetch.wait.max.ms": 100,
            "fetch.queue.backoff.ms": 10,
            "fetch.max.bytes": MAX_BATCH_BYTES,
            "queued.max.messages.kbytes": 32 * 2**10,
        }
        return self._client(Consumer, defaults, config)

    def admin(self, **config: Any) -> "AdminClient":
        from confluent_kafka.admin import AdminClient

        return self._client(AdminClient, {}, config)

    def check(self, timeout: float = 5.0) -> None:
        """Raise `BrokerError`, with the cause, unless Kafka answers within `timeout` seconds."""
        from confluent_kafka import KafkaError, KafkaException

        errors: list[KafkaError] = []
        admin = self.admin(error_cb=errors.append)
        deadline = time.monotonic() + timeout
        while True:
            try:
                admin.list_topics(timeout=0.5)
                return
            except KafkaException:
                admin.poll(0)
            codes = {error.code() for error in errors}
            if KafkaError._AUTHENTICATION in codes:
                raise BrokerError(self._refused())
            if KafkaError._SSL in codes or time.monotonic() > deadline:
                raise BrokerError(self._unreachable(errors))

    def _refused(self) -> str:
        if self.sasl_mechanism == "OAUTHBEARER":
            return f"Kafka at {self.broker} refused the token: check its issuer, audience and scope"
        return (
            f"Kafka at {self.broker} refused to sign in {self.sasl_username!r} with "
            f"{self.sasl_mechanism}: check the SASL user name, password and mechanism"
        )

    def _unreachable(self, errors: "list[KafkaError]") -> str:
        from confluent_kafka import KafkaError

        causes = [error for error in errors if error.code() != KafkaError._ALL_BROKERS_DOWN]
        cause = causes[0].str() if causes else "no answer"
        if "Connection refused" in cause:
            return (
                f"cannot reach Kafka at {self.broker} (connection refused): "
                "name another with --broker, or start one with `stripewatch broker`"
            )
        cause = " ".join(cause.partition("/bootstrap: ")[2].split() or cause.split())
        return (
            f"cannot reach Kafka at {self.broker} over {self.security_protocol}: "
            f"check the address and the TLS and SASL settings ({cause})"
        )

    def _client(self, kind: Any, defaults: dict[str, Any], config: dict[str, Any]) -> Any:
        from confluent_kafka import KafkaException

        access: dict[str, Any] = {
            "bootstrap.servers": self.broker,
            "security.protocol": self.security_protocol,
            "ssl.ca.location": self.tls_ca,
            "ssl.certificate.location": self.tls_cert,
            "ssl.key.location": self.tls_key,
        }
        if self.sasl_mechanism == "OAUTHBEARER":
            self.token()  # the client would hide why there is none
            access |= {
                "sasl.mechanism": self.sasl_mechanism,
                "oauth_cb": lambda _: (*self.token(), "", self.token_extensions),
            }
        elif self.sasl_username:
            access |= {
                "sasl.mechanism": self.sasl_mechanism,
                "sasl.username": self.sasl_username,
                "sasl.password": self.sasl_password,
            }
        access = {name: value for name, value in access.items() if value}
        try:
            return kind(defaults | self.common_settings | access | config)
        except KafkaException as error:
            raise InputError(f"the Kafka settings are wrong: {error.args[0].str()}") from None


def variable(setting: str) -> str:
    """The environment variable that holds a setting."""
    return f"STRIPEWATCH_{setting.upper()}"


def _names(names: str | tuple[str, ...]) -> tuple[str, ...]:
    listed = names.replace(",", " ").split() if isinstance(names, str) else names
    return tuple(dict.fromkeys(listed))
