"""Motion JPEG over HTTP.

FFmpeg reads it too, but invents a frame rate, hides why a connection failed, and cannot skip to the newest picture.
"""

from collections.abc import Iterator
from http.client import HTTPException, HTTPResponse
from urllib import request
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

from sleepmon.errors import SleepmonError
from sleepmon.sources.framings.base import Splitter
from sleepmon.sources.limits import MAX_IMAGE_BYTES

STALLED = "The camera has stopped sending. Check its power and the network."
_CURES = {401: "the user and password", 403: "the user and password", 404: "the path"}


def connect(address: str, timeout_s: float) -> HTTPResponse:
    """Ask for the stream, with basic or digest authentication if the address has a user."""
    try:
        return _get(address, timeout_s)
    except HTTPError as error:
        error.close()
        cure = f"Check {_CURES[error.code]} in the address." if error.code in _CURES else "Restart it."
        raise SleepmonError(f"The camera answers HTTP {error.code}. {cure}") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        reason = "timed out" if isinstance(cause, TimeoutError) else getattr(cause, "strerror", "") or "not HTTP"
        raise SleepmonError(f"The camera does not answer ({reason}). Check its power and the address.") from None


def _get(address: str, timeout_s: float) -> HTTPResponse:
    parts = urlsplit(address)
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    passwords = request.HTTPPasswordMgrWithDefaultRealm()
    if parts.username:
        passwords.add_password(None, url.partition("?")[0], unquote(parts.username), unquote(parts.password or ""))
    opener = request.build_opener(
        request.ProxyHandler({}),  # Pictures of a bed do not go by way of a proxy.
        request.HTTPDigestAuthHandler(passwords),
        request.HTTPBasicAuthHandler(passwords),
    )
    return opener.open(url, timeout=timeout_s)


def read_parts(response: HTTPResponse) -> Iterator[list[bytes]]:
    """The JPEGs that each read completes, perhaps none. A part that holds no whole JPEG comes as empty bytes."""
    boundary = (response.headers.get_boundary() or "").lstrip("-")
    if not boundary:
        raise SleepmonError("The camera's stream names no boundary between pictures. Use its RTSP address.")
    splitter = Splitter(b"--" + boundary.encode(), MAX_IMAGE_BYTES)
    while True:
        try:
            data = response.read1(1 << 20)
        except (OSError, HTTPException, ValueError):
            data = b""
        if not data:
            raise SleepmonError(STALLED)
        yield [_jpeg(part or b"") for part in splitter.feed(data) if part is None or part.strip(b"\r\n-")]


def _jpeg(part: bytes) -> bytes:
    start, end = part.find(b"\xff\xd8"), part.rfind(b"\xff\xd9")
    return part[start : end + 2] if 0 <= start < end else b""
