"""A listening socket for each worker, among which Linux shares out the connections evenly.

On one shared socket, a call goes to whichever worker wakes first. One may then hold twice the
other's calls, and fall behind while its neighbour idles.
"""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


def family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


@dataclass(frozen=True)
class OwnSocket:
    """It is pickled on its way to a worker, and arrives as a new socket at that address."""

    host: str
    port: int

    def __reduce__(self) -> tuple[Callable[[str, int], socket.socket], tuple[str, int]]:
        return bound, (self.host, self.port)


def bound(host: str, port: int) -> socket.socket:
    """It does not listen yet."""
    own = socket.socket(family_of(host))
    own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, True)
    # This passes the closed connections of an earlier run.
    own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
    own.bind((host, port))
    return own


@contextmanager
def reserved(host: str, port: int) -> Iterator[OwnSocket]:
    """Keeps the port from a second service, which would otherwise join in while this one starts."""
    with bound(host, port) as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, False)
        yield OwnSocket(host, port)
