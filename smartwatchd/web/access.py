"""Who may use the listener: TLS, passwords and a rate limit, on every route."""

import base64
import hashlib
import logging
import os
import ssl
import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import Config
from smartwatchd.config.web_security import RateLimit, TlsSettings, WebSecurity, load_web_security
from smartwatchd.web.server import App, Request, Response, refusal
from smartwatchd.web.tls import tls_context

log = logging.getLogger(__name__)

_CHALLENGE = ("WWW-Authenticate", 'Basic realm="smartwatchd", charset="UTF-8"')
_BCRYPT_READS = 72  # bytes of a password
_HASH_WAIT = 5.0


class _Passwords:
    """One hash is computed at a time, so that guessing cannot take more than one core."""

    def __init__(self, users: Mapping[str, str]) -> None:
        self._users = {name.encode(): hashed.encode() for name, hashed in users.items()}
        self._salt, self._hashing = os.urandom(16), threading.Lock()
        self._accepted: dict[bytes, bytes] = {}  # by user: a quick digest of the right password

    def admit(self, authorization: str) -> bool:
        if not self._users:
            return True
        scheme, _, encoded = authorization.partition(" ")
        try:
            user, _, password = base64.b64decode(encoded).partition(b":")
        except ValueError:
            return False
        if scheme.lower() != "basic":
            return False
        digest = hashlib.blake2b(password, key=self._salt).digest()
        if self._accepted.get(user) != digest and self._is_right(user, password):
            self._accepted[user] = digest
        return self._accepted.get(user) == digest

    def _is_right(self, user: bytes, password: bytes) -> bool:
        """An unknown name takes as long as a known one."""
        import bcrypt

        if not self._hashing.acquire(timeout=_HASH_WAIT):
            return False
        try:
            hashed = self._users.get(user) or next(iter(self._users.values()))
            return bcrypt.checkpw(password[:_BCRYPT_READS], hashed) and user in self._users
        except ValueError:
            return False
        finally:
            self._hashing.release()


class _Bucket:
    def __init__(self, limit: RateLimit) -> None:
        self._limit, self._lock = limit, threading.Lock()
        self._tokens, self._filled = float(limit.burst), time.monotonic()

    def take(self) -> bool:
        if self._limit.interval is None:
            return True
        with self._lock:
            now = time.monotonic()
            earned = (now - self._filled) / self._limit.interval
            self._tokens, self._filled = min(self._tokens + earned, self._limit.burst), now
            if self._tokens < 1:
                return False
            self._tokens -= 1
            return True


class _Rules:
    """The files as they were at one moment."""

    def __init__(self, config: Config) -> None:
        path = config.web.config_file
        self.security = _with_own_tls(load_web_security(path) if path else WebSecurity(), config)
        self.files = [*([path] if path else []), *self.security.tls_server_config.files]
        self.tls = tls_context(self.security.tls_server_config)
        self.passwords = _Passwords(self.security.basic_auth_users)
        self.bucket = _Bucket(self.security.rate_limit)

    @property
    def protections(self) -> set[str]:
        clients = self.tls.verify_mode if self.tls else ssl.CERT_NONE
        has = {
            "TLS": self.tls,
            "passwords": self.security.basic_auth_users,
            "client certificates": clients == ssl.CERT_REQUIRED,
            "client_allowed_sans": self.security.tls_server_config.client_allowed_sans,
        }
        return {name for name, present in has.items() if present}


def _with_own_tls(security: WebSecurity, config: Config) -> WebSecurity:
    metrics = config.metrics
    if metrics.tls_certificate is None:
        return security
    if security.tls_server_config != TlsSettings():
        raise SmartwatchError(
            f"both metrics.tls_certificate and {config.web.config_file} set up TLS; keep one"
        )
    tls = TlsSettings(cert_file=metrics.tls_certificate, key_file=metrics.tls_key)
    return replace(security, tls_server_config=tls)


class Access:
    """Follows changes to its files, as of a renewed certificate. A bad change is left out."""

    def __init__(self, config: Config) -> None:
        self._config, self._rules = config, _Rules(config)
        self._seen = _versions(self._rules.files)
        self.problem: str | None = None

    @property
    def scheme(self) -> str:
        return "https" if self._rules.tls else "http"

    def tls_for_next_client(self) -> ssl.SSLContext | None:
        if self.problem or _versions(self._rules.files) != self._seen:
            self._reread()
        return self._rules.tls

    def _reread(self) -> None:
        try:
            rules = _Rules(self._config)
            # A file that is being written is empty for a moment, which must not open the door.
            if lost := self._rules.protections - rules.protections:
                raise SmartwatchError(
                    f"it takes a reload to switch off {' and '.join(sorted(lost))}"
                )
        except SmartwatchError as error:
            problem = (
                f"the listener keeps its old TLS and passwords: {' '.join(str(error).split())}"
            )
            if problem != self.problem:
                log.error("%s", problem)
            self.problem = problem
        else:
            self._rules, self._seen, self.problem = rules, _versions(rules.files), None

    def guard(self, app: App, request: Request) -> Response:
        rules = self._rules
        response = _refusal(rules, request) or app(request)
        added = rules.security.http_server_config.headers
        # A second policy can only narrow ours. Any other header takes the place of ours.
        replaced = {name.lower() for name in added} - {"content-security-policy"}
        kept = (header for header in response.headers if header[0].lower() not in replaced)
        return response._replace(headers=(*kept, *added.items()))


def _refusal(rules: _Rules, request: Request) -> Response | None:
    allowed = rules.security.tls_server_config.client_allowed_sans
    if allowed and set(allowed).isdisjoint(request.client_names):
        return refusal(403, "That client certificate is not allowed.")
    if not rules.bucket.take():
        return refusal(429, "Too many requests.")
    if not rules.passwords.admit(request.headers.get("Authorization", "")):
        return refusal(401, "A name and password are needed.", _CHALLENGE)
    return None


def _versions(files: list[Path]) -> list[tuple[int, int, int]] | None:
    try:
        return [(s.st_ino, s.st_size, s.st_ctime_ns) for s in map(Path.stat, files)]
    except OSError:
        return None
