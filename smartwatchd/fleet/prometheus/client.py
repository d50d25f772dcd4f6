"""Prometheus's HTTP API, with each way that it can fail put into words."""

import json
import math
import ssl
import time
import urllib.parse
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import requests
from requests.adapters import HTTPAdapter
from requests.auth import HTTPBasicAuth

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import printable

_TIMEOUT_SECONDS = 150  # longer than Prometheus's own limit, whose error says more
_LIMIT_WORDS = ("too many samples", "maximum resolution", "timed out", "exceed")
_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = (1, 2, 4, 8), 60

_Auth = Callable[[requests.PreparedRequest], requests.PreparedRequest]


class TooLargeError(SmartwatchError):
    """The query passed one of the server's limits. A smaller one may not."""


class _BusyError(SmartwatchError):
    def __init__(self, message: str, retry_after: str) -> None:
        super().__init__(message)
        self.seconds = int(retry_after[:9]) if retry_after.isdecimal() else None


class _TrustingTheSystem(HTTPAdapter):
    """Its certificates are in a file and a folder, and `verify` can name only one."""

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, ssl_context=ssl.create_default_context(), **options)


class Prometheus:
    """A server. `url` is as it may be shown: without any user and password."""

    def __init__(
        self,
        url: str,
        token: str | None = None,
        ca_file: Path | None = None,
        note: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._note, self._warned = note, set[str]()
        parts = _split(url)
        login, _, host = parts.netloc.rpartition("@")
        self.url = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
        self._auth, self._trusted = _authorization(token, login), _trusted(ca_file)
        self._has_credentials, self._session = token is not None or bool(login), requests.Session()
        if ca_file is None:
            self._session.mount("https://", _TrustingTheSystem())

    def now(self) -> int:
        """By the server's clock, which is the one that stamps the samples."""
        result = self._ask("query", {"query": "time()"}, "result")
        return math.ceil(float(result[1]))  # up, so that the latest scrape is included

    def hosts(self, metric: str, start: int, end: int) -> list[str]:
        asked = {"match[]": metric, "start": start, "end": end}
        return sorted(self._ask("label/instance/values", asked) or ())

    def query(self, expression: str, start: int, end: int, step: int) -> list[dict[str, Any]]:
        """Series, each with its labels in `metric` and its [time, value] pairs in `values`."""
        asked = {"query": expression, "start": start, "end": end, "step": step}
        return list(self._ask("query_range", asked, "result"))

    def _ask(self, path: str, asked: Mapping[str, object], part: str | None = None) -> Any:
        body = self._fetch(path, {name: str(value) for name, value in asked.items()})
        try:
            answer = json.loads(body)
            data = answer["data"]
            self._pass_on(answer.get("warnings") or ())
            return data[part] if part else data
        except (ValueError, KeyError, TypeError) as error:
            raise SmartwatchError(f"{self.url} answered, but not as Prometheus does") from error

    def _pass_on(self, warnings: Iterable[object]) -> None:
        for warning in map(printable, map(str, warnings)):
            if warning not in self._warned:
                self._warned.add(warning)
                self._note(f"{self.url} warns, so drives may be missing from this: {warning}")

    def _fetch(self, path: str, form: dict[str, str]) -> bytes:
        for seconds in _RETRY_SECONDS:
            try:
                return self._fetch_once(path, form)
            except _BusyError as busy:
                asked = seconds if busy.seconds is None else busy.seconds
                time.sleep(min(asked, _LONGEST_RETRY_SECONDS))
        return self._fetch_once(path, form)

    def _fetch_once(self, path: str, form: dict[str, str]) -> bytes:
        by_post = path == "query_range"  # a list of hosts can be too long for a URL
        try:
            response = self._session.request(
                "POST" if by_post else "GET",
                f"{self.url}/api/v1/{path}",
                params=None if by_post else form,
                data=form if by_post else None,
                auth=self._auth,
                verify=self._trusted,
                timeout=_TIMEOUT_SECONDS,
                allow_redirects=False,  # one could carry the token elsewhere
            )
        except (OSError, ValueError) as error:
            cause = _cause(error)
            raise SmartwatchError(f"cannot reach Prometheus at {self.url}: {cause}") from error
        if response.status_code >= 300:
            raise self._refusal(response)
        return response.content

    def _refusal(self, response: requests.Response) -> SmartwatchError:
        status = response.status_code
        said = f"{self.url} answered {status}"
        if status in (401, 403):
            advice = (
                "it refused the credentials" if self._has_credentials else "give it --token-file"
            )
            return SmartwatchError(f"{said}: {advice}")
        if status == 404:
            return SmartwatchError(f"{said}: give the URL that comes before /api/v1")
        if target := response.headers.get("Location"):
            return SmartwatchError(f"{said}, a redirect to {printable(target)}: give that server")
        try:
            words = str(response.json()["error"])
        except (ValueError, KeyError, TypeError):
            words = response.reason
        said = f"{said}: {printable(words)}"
        if status != 429 and (status == 504 or any(w in words for w in _LIMIT_WORDS)):
            return TooLargeError(said)
        if status in (429, 503):
            return _BusyError(said, response.headers.get("Retry-After", ""))
        return SmartwatchError(said)


def _split(url: str) -> urllib.parse.SplitResult:
    try:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise SmartwatchError("--prometheus needs a URL such as http://127.0.0.1:9090")


def _authorization(token: str | None, login: str) -> _Auth:
    """Never None, with which requests would look for a password in ~/.netrc."""
    if token is not None and not (token and token.isascii() and token.isprintable()):
        raise SmartwatchError("the bearer token must be one line of ASCII text")
    if login and token is None:
        user, _, password = map(urllib.parse.unquote_to_bytes, login.partition(":"))
        return HTTPBasicAuth(user, password)

    def with_token(request: requests.PreparedRequest) -> requests.PreparedRequest:
        if token:
            request.headers["Authorization"] = f"Bearer {token}"
        return request

    return with_token


def _trusted(ca_file: Path | None) -> str | bool:
    """The file, or else the system's certificates, where requests would use a list of its own."""
    if ca_file is None:
        system = ssl.get_default_verify_paths()
        return system.cafile or system.capath or True
    try:
        ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError as error:
        raise SmartwatchError(f"{ca_file}: no PEM certificate in it") from error
    except OSError as error:
        raise SmartwatchError(f"{ca_file}: {error.strerror}") from error
    return str(ca_file)


def _cause(error: BaseException) -> str:
    """The first in the chain says it most plainly."""
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); see --ca-file"
    return printable(getattr(error, "strerror", None) or str(error))
