"""The Prometheus exporter toolkit's web config: TLS, passwords, headers and a rate limit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config import typed_yaml
from smartwatchd.config import values as read
from smartwatchd.config.settings import File, Switch

REQUIRE_CERTIFICATE, VERIFY_IF_GIVEN = "requireandverifyclientcert", "verifyclientcertifgiven"
_CLIENT_AUTH = ("noclientcert", "requestclientcert", VERIFY_IF_GIVEN, REQUIRE_CERTIFICATE)
_HEADERS = (
    "Content-Security-Policy",
    "Strict-Transport-Security",
    "X-Content-Type-Options",
    "X-Frame-Options",
    "X-XSS-Protection",
)


def _bcrypt_hash(text: str) -> str:
    if not re.fullmatch(r"\$2[abxy]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}", text):
        raise ValueError(
            "expected a bcrypt hash, as `htpasswd -nBC 10 NAME` prints after the colon"
        )
    return text


def _header_value(text: str) -> str:
    if not text.isascii():
        raise ValueError("must be ASCII")
    return text


_pem, _password = read.Secret(), read.Secret(_bcrypt_hash)
Pem = Annotated[str | None, _pem]
_version = read.one_of("tls10", "tls11", "tls12", "tls13")
_curve = read.one_of("curvep256", "curvep384", "curvep521", "x25519")
Version = Annotated[str, _version]
Names = Annotated[tuple[str, ...], [str]]


@dataclass(frozen=True)
class TlsSettings:
    cert_file: File = None
    key_file: File = None
    client_ca_file: File = None
    cert: Pem = None
    key: Pem = field(default=None, repr=False)
    client_ca: Pem = None
    client_auth_type: Annotated[str, read.one_of(*_CLIENT_AUTH)] = "noclientcert"
    client_allowed_sans: Names = ()
    min_version: Version = "tls12"
    max_version: Version = "tls13"
    cipher_suites: Names = ()
    prefer_server_cipher_suites: Switch = True
    curve_preferences: Annotated[tuple[str, ...], [_curve]] = ()

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.cert_file, self.key_file, self.client_ca_file) if path]


@dataclass(frozen=True)
class HttpSettings:
    http2: Switch = True  # accepted, and never offered
    headers: Annotated[Mapping[str, str], {str: _header_value}] = field(default_factory=dict)


@dataclass(frozen=True)
class RateLimit:
    interval: Annotated[float | None, read.duration_or_off] = None
    burst: Annotated[int, read.whole_number] = 1


@dataclass(frozen=True)
class WebSecurity:
    tls_server_config: Annotated[TlsSettings, TlsSettings] = field(default_factory=TlsSettings)
    http_server_config: Annotated[HttpSettings, HttpSettings] = field(default_factory=HttpSettings)
    basic_auth_users: Annotated[Mapping[str, str], {str: _password}] = field(
        default_factory=dict, repr=False
    )
    rate_limit: Annotated[RateLimit, RateLimit] = field(default_factory=RateLimit)


def load_web_security(path: Path) -> WebSecurity:
    security, problems = typed_yaml.parse(WebSecurity, typed_yaml.read_small_file(path), path)
    if problems := problems or [f"{path}: {problem}" for problem in _conflicts(security)]:
        raise SmartwatchError("\n".join(problems))
    return security


def _conflicts(security: WebSecurity) -> list[str]:
    known = {name.lower() for name in _HEADERS}
    problems = [
        f"http_server_config.headers: {name[:60]!r} is not one of {', '.join(_HEADERS)}"
        for name in security.http_server_config.headers
        if name.lower() not in known
    ]
    if (tls := security.tls_server_config) != TlsSettings():
        problems += [f"tls_server_config: {text}" for text, holds in _demands(tls) if not holds]
    return problems


def _demands(tls: TlsSettings) -> list[tuple[str, bool]]:
    verifies = tls.client_auth_type in (REQUIRE_CERTIFICATE, VERIFY_IF_GIVEN)
    requires = tls.client_auth_type == REQUIRE_CERTIFICATE
    has_authority = bool(tls.client_ca_file or tls.client_ca)
    return [
        ("needs one of cert_file and cert", bool(tls.cert_file) != bool(tls.cert)),
        ("needs one of key_file and key", bool(tls.key_file) != bool(tls.key)),
        ("a client CA needs a client_auth_type that verifies", verifies or not has_authority),
        ("this client_auth_type needs client_ca_file or client_ca", has_authority or not verifies),
        (
            "client_allowed_sans needs client_auth_type: RequireAndVerifyClientCert",
            requires or not tls.client_allowed_sans,
        ),
        ("min_version is above max_version", tls.min_version <= tls.max_version),
    ]
