"""The TLS context for cameras and brokers."""

from typing import TYPE_CHECKING

from sleepmon.core.errors import SleepmonError
from sleepmon.core.paths import home_path

if TYPE_CHECKING:
    import ssl


def tls_context(ca_file: str) -> "ssl.SSLContext":
    """Make a context that verifies a server against the authority in this file, or else against the system's."""
    import ssl

    try:
        return ssl.create_default_context(cafile=home_path(ca_file) if ca_file else None)
    except OSError as error:
        raise SleepmonError(
            f"Cannot use {ca_file} as a certificate authority: {error.strerror}. Give a PEM file."
        ) from None
