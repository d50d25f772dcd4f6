"""Prometheus's HTTP API, with each way that it can fail put into words."""

import base64
import http.client
import json
import math
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import printable

_TIMEOUT_SECONDS = 150  # longer than Prometheus's own limit, whose error says more
_LIMIT_WORDS = ("too many samples", "maximum resolution", "timed out", "exceed")
_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = (1, 2, 4, 8), 60


class TooLargeError(SmartwatchError):
    """The query passed one of the server's limits. A smaller one may not."""


class _BusyError(SmartwatchError):
    def __init__(self, message: str, retry_after: str) -> None:
        super().__init__(message)
        self.seconds = int(retry_after[:9]) if retry_after.isdecimal() else None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the token to wherever it points."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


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
        self._headers = _authorization(token, login)
        secure = urllib.request.HTTPSHandler(context=_trusting(ca_file))
        self._opener = urllib.request.build_opener(_NoRedirects, secure)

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
        url, form = f"{self.url}/api/v1/{path}", urllib.parse.urlencode(asked)
        if path == "query_range":  # a list of hosts can be too long for a URL
            body = self._fetch(urllib.request.Request(url, form.encode(), self._headers))
        else:
            body = self._fetch(urllib.request.Request(f"{url}?{form}", None, self._headers))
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

    def _fetch(self, request: urllib.request.Request) -> bytes:
        for seconds in _RETRY_SECONDS:
            try:
                return self._fetch_once(request)
            except _BusyError as busy:
                asked = seconds if busy.seconds is None else busy.seconds
                time.sleep(min(asked, _LONGEST_RETRY_SECONDS))
        return self._fetch_once(request)

    def _fetch_once(self, request: urllib.request.Request) -> bytes:
        try:
            with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
                return bytes(response.read())
        except urllib.error.HTTPError as error:
            with error:
                raise self._refusal(error) from error
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = _cause(getattr(error, "reason", None), error)
            raise SmartwatchError(f"cannot reach Prometheus at {self.url}: {cause}") from error

    def _refusal(self, error: urllib.error.HTTPError) -> SmartwatchError:
        said = f"{self.url} answered {error.code}"
        if error.code in (401, 403):
            advice = "it refused the credentials" if self._headers else "give it --token-file"
            return SmartwatchError(f"{said}: {advice}")
        if error.code == 404:
            return SmartwatchError(f"{said}: give the URL that comes before /api/v1")
        if target := error.headers.get("Location"):
            return SmartwatchError(f"{said}, a redirect to {printable(target)}: give that server")
        try:
            words = str(json.loads(error.read())["error"])
        except (OSError, ValueError, KeyError, TypeError, http.client.HTTPException):
            words = str(error.reason)
        said = f"{said}: {printable(words)}"
        if error.code != 429 and (error.code == 504 or any(w in words for w in _LIMIT_WORDS)):
            return TooLargeError(said)
        if error.code in (429, 503):
            return _BusyError(said, error.headers.get("Retry-After", ""))
        return SmartwatchError(said)


def _split(url: str) -> urllib.parse.SplitResult:
    try:
        parts = urllib.parse.urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise SmartwatchError("--prometheus needs a URL such as http://127.0.0.1:9090")


def _authorization(token: str | None, login: str) -> dict[str, str]:
    if token is not None:
        if not (token and token.isascii() and token.isprintable()):
            raise SmartwatchError("the bearer token must be one line of ASCII text")
        return {"Authorization": f"Bearer {token}"}
    basic = base64.b64encode(urllib.parse.unquote_to_bytes(login)).decode()
    return {"Authorization": f"Basic {basic}"} if login else {}


def _trusting(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError as error:
        raise SmartwatchError(f"{ca_file}: no PEM certificate in it") from error
    except OSError as error:
        raise SmartwatchError(f"{ca_file}: {error.strerror}") from error


def _cause(reason: object, error: Exception) -> str:
    if isinstance(reason, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({reason.verify_message}); see --ca-file"
    return printable(getattr(reason, "strerror", None) or str(reason or error))
