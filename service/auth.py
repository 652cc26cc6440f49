"""The API key and Twilio's signature. Every comparison takes constant time."""

import base64
import hashlib
import hmac
import re

from starlette.requests import HTTPConnection

from .errors import Refusal
from .settings import Settings

# Also the schemes of the Authorization header. "Token" is Deepgram's.
KEY_SUBPROTOCOLS = ("token", "bearer")


def offered_key(connection: HTTPConnection) -> str | None:
    """PBXs and browsers cannot set headers, so a socket may have it in its URL or subprotocols."""
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() in KEY_SUBPROTOCOLS:
        return token.strip()
    if connection.scope["type"] == "websocket":
        offered = connection.scope["subprotocols"]
        if len(offered) == 2 and offered[0] in KEY_SUBPROTOCOLS:
            return str(offered[1])
        return connection.query_params.get("api_key")
    return None


def check_key(settings: Settings, offered: str | None) -> None:
    if settings.api_key is not None and not _same(offered or "", settings.api_key):
        raise Refusal(401, "invalid_api_key", "the API key is missing or wrong: see /docs")


def check_twilio_signature(settings: Settings, connection: HTTPConnection) -> None:
    """Twilio signs the URL of the TwiML's <Stream>, at times with a slash or the port changed."""
    if settings.twilio_auth_token is None:
        return
    # Twilio speaks only wss, whatever a proxy then makes of it.
    url = settings.twilio_url or f"wss://{connection.headers.get('host')}{connection.url.path}"
    offered = connection.headers.get("x-twilio-signature", "")
    token = settings.twilio_auth_token.encode()
    signatures = [
        base64.b64encode(hmac.digest(token, signed.encode(), algorithm)).decode()
        for each in _with_and_without_port(url.rstrip("/"))
        for signed in (each, each + "/")
        for algorithm in ("sha1", "sha256")
    ]
    if not any(_same(offered, signature) for signature in signatures):
        message = "X-Twilio-Signature is missing or wrong: check the token and --twilio-url"
        raise Refusal(403, "invalid_signature", message)


def _with_and_without_port(url: str) -> set[str]:
    bare = re.sub(r"^(\w+://[^/]*?):\d+(?=/|$)", r"\1", url)
    # Twilio's own validator adds 443 only to https, and 80 to any other scheme.
    ports = (443, 80) if bare == url else ()
    return {url, bare, *(re.sub(r"^\w+://[^/]*", rf"\g<0>:{port}", url) for port in ports)}


def _same(offered: str, secret: str) -> bool:
    # Comparing digests hides the secret's length too.
    digests = [hashlib.sha256(text.encode(errors="replace")).digest() for text in (offered, secret)]
    return hmac.compare_digest(*digests)
