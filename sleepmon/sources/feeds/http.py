"""Asking a camera for its stream over HTTP or HTTPS."""

import hashlib
import os
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException, HTTPResponse
from urllib import request
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tls import tls_context

STALLED = "The camera has stopped sending. Check its power and the network."
_REMEDIES = {401: "the user and password", 403: "the user and password", 404: "the path"}
_DIGESTS = {"MD5": "md5", "SHA": "sha1", "SHA-256": "sha256"}


class _DigestHandler(request.HTTPDigestAuthHandler):
    """Adds SHA-256 (RFC 7616), and passwords that are not ASCII."""

    def get_algorithm_impls(self, algorithm: str) -> tuple[Callable[[str], str], Callable[[str, str], str]]:
        if algorithm.upper() not in _DIGESTS:
            raise SleepmonError(f"The camera asks for the digest {algorithm[:20]!r}. Set it to SHA-256 or MD5.")

        def digest(*parts: str) -> str:
            return hashlib.new(_DIGESTS[algorithm.upper()], ":".join(parts).encode()).hexdigest()

        return digest, digest


def connect(settings: SourceSettings, timeout_s: float) -> HTTPResponse:
    """Ask for the stream, with basic or digest authentication if the address has a user."""
    try:
        return _get(settings, timeout_s)
    except HTTPError as error:
        error.close()
        remedy = f"Check {_REMEDIES[error.code]} in the address." if error.code in _REMEDIES else "Restart it."
        raise SleepmonError(f"The camera answers HTTP {error.code}. {remedy}") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise SleepmonError(
                f"The camera's certificate is not trusted ({cause.verify_message.rstrip('.')}). Give it, or its "
                "authority's, in source.ca_file, and call the camera by the name that the certificate has."
            ) from None
        reason = "timed out" if isinstance(cause, TimeoutError) else getattr(cause, "strerror", "") or "not HTTP"
        raise SleepmonError(f"The camera does not answer ({reason}). Check its power and the address.") from None


def _get(settings: SourceSettings, timeout_s: float) -> HTTPResponse:
    parts = urlsplit(settings.address)
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    passwords = request.HTTPPasswordMgrWithDefaultRealm()
    if parts.username:
        passwords.add_password(None, url.partition("?")[0], unquote(parts.username), unquote(parts.password or ""))
    opener = request.build_opener(
        request.ProxyHandler({}),  # Pictures of a bed do not go by way of a proxy.
        request.HTTPSHandler(context=tls_context(settings.ca_file) if settings.ca_file else None),
        _DigestHandler(passwords),
        request.HTTPBasicAuthHandler(passwords),
    )
    return opener.open(url, timeout=timeout_s)


def receive(response: HTTPResponse) -> bytes:
    """Wait for bytes from the stream, and return those that have arrived."""
    with suppress(OSError, HTTPException, ValueError):
        if data := response.read1(1 << 20):
            return data
    raise SleepmonError(STALLED)


@contextmanager
def piped(response: HTTPResponse) -> Iterator[str]:
    """Give an address at which FFmpeg can read the response.

    FFmpeg does not open the URL itself, because it checks no certificate and supports only MD5 digests.
    """
    reading, writing = os.pipe()

    def copy() -> None:
        with suppress(SleepmonError, OSError), os.fdopen(writing, "wb") as pipe:
            while True:
                pipe.write(receive(response))
                pipe.flush()

    thread = threading.Thread(target=copy, name="http", daemon=True)
    thread.start()
    try:
        yield f"pipe:{reading}"
    finally:
        os.close(reading)
        thread.join()
