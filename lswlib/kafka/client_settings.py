"""The librdkafka settings that a user passes through to every client."""

import re
import shlex
from collections.abc import Iterable, Mapping

from lswlib.core.errors import InputError

Pairs = tuple[tuple[str, str], ...]

#: These let a client give up on a frozen broker about as soon as Kafka does.
TIMEOUTS = {
    "socket.timeout.ms": "10000",
    "socket.connection.setup.timeout.ms": "5000",
    "topic.metadata.refresh.interval.ms": "5000",
}
_GUARANTEE = "the guarantee rests on it"
_RESERVED = {
    r"(request\.required\.)?acks|enable\.idempotence|partitioner|transactional\.id": _GUARANTEE,
    r"isolation\.level|group\..*|auto\.offset\.reset|enable\.auto\..*|check\.crcs": _GUARANTEE,
    r"allow\.auto\.create\.topics|enable\.partition\.eof|transaction\.timeout\.ms": _GUARANTEE,
    r"bootstrap\.servers|metadata\.broker\.list": "use --broker",
    r"security\.protocol|ssl\.(ca|certificate|key)\.location": "use the --tls options",
    r"sasl\.(mechanisms?|username|password)": "use the --sasl options",
}


def parse(settings: str | Mapping[str, object] | Iterable[str | tuple[str, str]]) -> Pairs:
    """Settings from a mapping, or from NAME=VALUE words. One string is split as by a shell."""
    if isinstance(settings, str):
        try:
            settings = shlex.split(settings.removeprefix("\ufeff"))
        except ValueError as error:
            raise InputError(f"the client settings cannot be read: {error}") from None
    pairs = {}
    for setting in settings.items() if isinstance(settings, Mapping) else settings:
        name, *value = setting.split("=", 1) if isinstance(setting, str) else setting
        if not (value and re.fullmatch(r"[a-z][a-z0-9._]*", name)):
            raise InputError("each client setting must be NAME=VALUE, as in client.id=north")
        pairs[name] = str(value[0]).lower() if isinstance(value[0], bool) else str(value[0])
        _check(name, pairs[name])
    return tuple(pairs.items())


def spell(pairs: Pairs) -> str:
    return shlex.join(f"{name}={value}" for name, value in pairs)


def _check(name: str, value: str) -> None:
    for names, reason in _RESERVED.items():
        if re.fullmatch(f"(topic\\.)?({names})", name):
            raise InputError(f"the client setting {name} cannot be changed: {reason}")
    if name in TIMEOUTS and not re.fullmatch("[1-9][0-9]{3,8}", value):
        raise InputError(f"the client setting {name} must be a whole number of 1000 or more")
