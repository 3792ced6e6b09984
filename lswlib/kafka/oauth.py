"""Tokens for SASL OAUTHBEARER, shared by all the clients of a process."""

import base64
import contextlib
import functools
import json
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode

from lswlib.core.errors import BrokerError

_MAX_BYTES = 2**16
_REQUEST_SECONDS = 10.0
_ASSUMED_SECONDS = 300.0  # the life of a token that does not give its own


class Token(NamedTuple):
    value: str
    expires: float  # in seconds since 1970


@dataclass(frozen=True)
class TokenFile:
    """A token that something else keeps fresh, as Kubernetes does for a service account."""

    path: str

    def fetch(self) -> Token:
        try:
            with Path(self.path).open("rb") as file:
                return _token(file.read(_MAX_BYTES).decode("utf-8-sig").strip(), None)
        except (OSError, ValueError) as error:
            raise BrokerError(f"cannot read a token from {self.path}: {error}") from None


@dataclass(frozen=True)
class TokenEndpoint:
    """OAuth 2's client credentials grant (RFC 6749, section 4.4)."""

    url: str
    client_id: str
    secret: str = field(repr=False)
    scope: str | None = None
    authority: str | None = None  # a PEM file to trust, besides the system's

    def fetch(self) -> Token:
        import http.client  # these three are slow to load
        import ssl
        import urllib.request

        form = {"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {})
        credentials = f"{quote_plus(self.client_id)}:{quote_plus(self.secret)}".encode()
        try:
            request = urllib.request.Request(self.url, urlencode(form).encode())
            basic = base64.b64encode(credentials).decode()
            request.add_unredirected_header("Authorization", f"Basic {basic}")
            trust = ssl.create_default_context()
            if self.authority:
                trust.load_verify_locations(self.authority)
            with urllib.request.urlopen(request, timeout=_REQUEST_SECONDS, context=trust) as answer:
                grant = json.loads(answer.read(_MAX_BYTES))
            return _token(grant["access_token"], grant.get("expires_in"))
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(error)
        except (LookupError, TypeError, AttributeError):
            cause = "its answer has no access_token"
        raise BrokerError(f"cannot get a token for {self.client_id!r} from {self.url}: {cause}")


class Tokens:
    """Renews a token halfway through its life, and keeps the old one while that fails."""

    def __init__(self, source: TokenFile | TokenEndpoint) -> None:
        self._source, self._lock = source, threading.Lock()
        self._token, self._renew_at = Token("", 0.0), 0.0

    def current(self) -> Token:
        with self._lock:
            if (now := time.time()) >= self._renew_at:
                try:
                    self._token = self._source.fetch()
                except BrokerError:
                    if now >= self._token.expires:
                        raise
                self._renew_at = (now + self._token.expires) / 2
            return self._token


tokens_from = functools.lru_cache(64)(Tokens)


def _token(value: str, lifetime: float | None) -> Token:
    if not (value and value.isascii() and value.isprintable()) or " " in value:
        raise ValueError("it is not a bearer token")
    expires = time.time() + float(lifetime or _ASSUMED_SECONDS)
    with contextlib.suppress(ValueError, LookupError, TypeError):  # a token need not be a JWT
        expires = float(json.loads(base64.urlsafe_b64decode(value.split(".")[1] + "=="))["exp"])
    if expires <= time.time():
        raise ValueError("it has expired")
    return Token(value, expires)
