"""Which names the page answers to.

Any site can point a name of its own at this server's address, and then read the page through a
visitor's browser. Such a request still carries that name in its Host header.
"""

import ipaddress
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit


class AllowedHosts:
    """localhost, the `given` names and, if others can reach `address`, any address and this
    machine's name. The name "*" allows all."""

    def __init__(self, address: str, given: Iterable[str]) -> None:
        self._local_only = ipaddress.ip_address(address).is_loopback
        own = ["localhost"] if self._local_only else ["localhost", socket.gethostname()]
        self._names = {_name_in(host) for host in (*own, *given)} - {""}

    def __contains__(self, header: str) -> bool:
        name = _name_in(header)
        if self._names & {name, "*"}:
            return True
        try:
            return ipaddress.ip_address(name).is_loopback or not self._local_only
        except ValueError:
            return False


def _name_in(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "").removesuffix(".")
    except ValueError:
        return ""
