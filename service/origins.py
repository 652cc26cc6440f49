"""Which pages may call the service from a browser."""

from urllib.parse import urlsplit

from starlette.requests import HTTPConnection

from .errors import Refusal
from .settings import Settings


def check_origin(settings: Settings, socket: HTTPConnection) -> None:
    """A browser opens a socket to any host, so the check is ours. It needs `allow_origin` set."""
    allowed, origin = settings.origins(), socket.headers.get("origin")
    if not allowed or origin is None or "*" in allowed or origin.lower() in allowed:
        return
    try:
        host = urlsplit(origin).netloc.lower()
    except ValueError:
        host = ""
    own = (socket.headers.get(name, "").lower() for name in ("host", "x-forwarded-host"))
    if not host or host not in own:
        raise Refusal(403, "forbidden_origin", "this page's origin is not among --allow-origin")
