"""Build the listener's TLS context."""

import contextlib
import os
import re
import ssl
from collections.abc import Iterator
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.web_security import REQUIRE_CERTIFICATE, VERIFY_IF_GIVEN, TlsSettings

_CLIENT_MODES = {REQUIRE_CERTIFICATE: ssl.CERT_REQUIRED, VERIFY_IF_GIVEN: ssl.CERT_OPTIONAL}
_CURVES = {"curvep256": "prime256v1", "curvep384": "secp384r1", "curvep521": "secp521r1"}


def tls_context(tls: TlsSettings) -> ssl.SSLContext | None:
    if not (tls.cert_file or tls.cert):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        with _as_file(tls.cert, tls.cert_file) as cert, _as_file(tls.key, tls.key_file) as key:
            context.load_cert_chain(cert or "", key, password="")
        if tls.client_ca_file or tls.client_ca:
            context.load_verify_locations(tls.client_ca_file, cadata=tls.client_ca)
    except (OSError, TypeError, ValueError) as error:
        files = ", ".join(map(str, tls.files)) or "in the web config"
        raise SmartwatchError(f"cannot load the TLS files {files}: {error}") from error
    context.verify_mode = _CLIENT_MODES.get(tls.client_auth_type, ssl.CERT_NONE)
    _restrict(context, tls)
    return context


@contextlib.contextmanager
def _as_file(text: str | None, path: Path | None) -> Iterator[Path | None]:
    """OpenSSL takes only files here. One in memory keeps a key off the disk."""
    if text is None:
        yield path
        return
    with os.fdopen(os.memfd_create("pem"), "w", encoding="utf-8") as file:
        print(text, file=file, flush=True)
        yield Path(f"/proc/self/fd/{file.fileno()}")


def _restrict(context: ssl.SSLContext, tls: TlsSettings) -> None:
    """Nothing below TLS 1.2 is ever offered."""
    if tls.max_version < "tls12":
        raise SmartwatchError("tls_server_config.max_version: must be TLS12 or TLS13")
    versions = {"tls13": ssl.TLSVersion.TLSv1_3}
    context.minimum_version = versions.get(tls.min_version, ssl.TLSVersion.TLSv1_2)
    context.maximum_version = versions.get(tls.max_version, ssl.TLSVersion.TLSv1_2)
    if not tls.prefer_server_cipher_suites:
        context.options &= ~ssl.OP_CIPHER_SERVER_PREFERENCE
    if tls.curve_preferences:  # Python can set only one
        context.set_ecdh_curve(_CURVES.get(tls.curve_preferences[0], "X25519"))
    # Those of TLS 1.3, which have no key exchange in their name, cannot be chosen in Go either.
    suites = [name for name in tls.cipher_suites if not name.startswith(("TLS_AES", "TLS_CHACHA"))]
    for name in suites:
        try:
            context.set_ciphers(_openssl_name(name))
        except ssl.SSLError:
            raise SmartwatchError(
                f"tls_server_config.cipher_suites: unknown {name[:80]!r}"
            ) from None
    if suites:
        context.set_ciphers(":".join(map(_openssl_name, suites)))


def _openssl_name(standard: str) -> str:
    name = re.sub(r"^TLS_(RSA_WITH_)?|WITH_|CBC_|(?<=POLY1305)_SHA256|\W", "", standard)
    return name.replace("AES_", "AES").replace("_", "-")
