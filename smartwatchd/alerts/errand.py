"""A program of its own, which sends one notification or heartbeat and exits.

Its job comes as JSON on standard input, as the URL is a secret. It gives up every capability before
it reads that. What it prints on failure is from the words here, never from a library or a server.
"""

import ctypes
import importlib
import json
import logging
import os
import re
import signal
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

_SET_PDEATHSIG, _SET_NO_NEW_PRIVS, _AMBIENT, _CLEAR_ALL = 1, 38, 47, 4
_CAPABILITY_VERSION = 0x20080522
_AGAIN = "--again"
# The first that the library's own account fits.
_CAUSES = (
    (r"connection refused", "the connection was refused"),
    (r"timed? ?out", "the server did not answer in time"),
    (r"resol|Name or service|No address", "the server's name could not be looked up"),
    (r"certificate", "the server's certificate is not trusted"),
    (r"\bSSL|STARTTLS", "TLS could not be set up"),
    (r"unreachable|No route", "the server cannot be reached"),
    (r"closed|reset|aborted", "the server hung up"),
    (r"refused", "the server refused it"),
)
_LEFT_OUT = (
    "Apprise leaves out a recipient in its URL; give each its own entry under `notify`, "
    "and write mail addresses as root@localhost or you@example.org"
)
_REDIRECTS_TO_GET = (301, 302, 303)
# These show plain text as it is. Most chat services find links and mentions even in that.
_PLAIN_SERVICES = ("mailto", "json", "xml", "form", "ntfy", "gotify", "syslog", "rsyslog")
_INERT = str.maketrans({"<": "‹", ">": "›", "[": "(", "]": ")", "`": "'", "*": "∗", "|": "¦"})


def _capabilities() -> int:
    status = Path("/proc/self/status").read_text()
    return max(int(mask, 16) for mask in re.findall(r"Cap(?:Prm|Eff|Amb):\s*(\w+)", status))


def _drop_capabilities() -> bool:
    """The service's sandbox forbids capset. There, an exec with none ambient sheds the rest."""
    libc = ctypes.CDLL(None)
    libc.prctl(_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    libc.prctl(_AMBIENT, *map(ctypes.c_ulong, (_CLEAR_ALL, 0, 0, 0)))
    libc.capset((ctypes.c_uint32 * 2)(_CAPABILITY_VERSION, 0), (ctypes.c_uint32 * 6)())
    if _capabilities() and _AGAIN not in sys.argv:
        os.execv(sys.executable, [*sys.orig_argv, _AGAIN])
    return _capabilities() == 0


def _cause(account: str) -> str:
    if status := re.search(r"(?:error=|HTTP Error |status code:? ?)([1-5]\d\d)\b", account, re.I):
        return f"the server answered HTTP {status[1]}"
    if status := re.search(r"\(([45]\d\d), b['\"]", account):
        return f"the mail server answered {status[1]}"
    causes = (words for pattern, words in _CAUSES if re.search(pattern, account, re.I))
    return next(causes, "it was not accepted")


class _Account(logging.Handler):
    """Apprise tells why it failed only in its log."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        line = record.getMessage()
        if record.levelno >= logging.WARNING or "Exception" in line[:40]:
            self.text += f"{line}\n"


def _notify(job: dict[str, Any]) -> str | None:
    import apprise

    account, log = _Account(), logging.getLogger("apprise")
    log.handlers, log.propagate = [account], False
    log.setLevel(logging.DEBUG)
    service: Any = apprise.Apprise.instantiate(job["url"])
    if service is None or not service.enabled:
        return "Apprise cannot use its URL; see https://github.com/caronc/apprise/wiki"
    flaw = _LEFT_OUT if _drops_recipient(service, job["url"], account.text) else None
    if "body" not in job:
        return flaw
    _refuse_lossy_redirects()
    body = job["body"] if _shows_plain_text(service) else _inert(job["body"], service)
    body += f"\n\n{job['link']}" if job["link"] else ""
    # A service that took the short test alert may refuse a real one for its length.
    if len(f"{job['title']}\r\n{body}") > service.body_maxlen and "overflow=" not in job["url"]:
        service.overflow_mode = apprise.OverflowMode.SPLIT
    sender = apprise.Apprise(service)
    sent = sender.notify(body, job["title"], job["type"], body_format=apprise.NotifyFormat.TEXT)
    if not sent:
        return flaw or _cause(account.text)
    # A real alert that failed would be sent again and again to those who did get it.
    return flaw if job.get("is_test") else None


def _drops_recipient(service: Any, url: str, account: str) -> bool:
    """Apprise calls it a success if it reaches any. From a mail list it drops some unlogged."""
    if re.search(r"Dropp(ed|ing) invalid|invalid (topic|target)", account, re.I):
        return True
    if not url.lower().startswith("mailto"):
        return False
    kept = [*(address for _, address in service.targets), *service.cc, *service.bcc]
    return not _addresses_in(url) <= {address.lower() for address in kept}


def _addresses_in(url: str) -> set[str]:
    """Without the names that may stand before them."""
    lists = unquote(",".join(re.findall(r"[?&](?:to|cc|bcc)=([^&]*)", url.lower()))).lower()
    entries = [entry.strip() for entry in re.split("[,;]", re.sub('"[^"]*"', "", lists))]
    return {
        address
        for entry in entries
        if entry and "=" not in entry
        for address in re.findall(r"[^\s<:]+@[^\s>]+", entry) or [entry]
    }


def _refuse_lossy_redirects() -> None:
    """Requests would follow them without the message, and a front or login page answers 200."""
    import requests

    usual = requests.Session.get_redirect_target

    def target(session: Any, response: Any) -> str | None:
        is_lossy = response.request.method != "GET" and response.status_code in _REDIRECTS_TO_GET
        return None if is_lossy else usual(session, response)

    requests.Session.get_redirect_target = target  # type: ignore[method-assign, assignment]


def _shows_plain_text(service: Any) -> bool:
    url = service.url()
    return url.partition(":")[0].removesuffix("s") in _PLAIN_SERVICES and "=markdown" not in url


def _inert(body: str, service: Any) -> str:
    """Apprise escapes text for HTML, but its older releases pass it on as Markdown unchanged."""
    convert = importlib.import_module("apprise.conversion").convert_between
    inert = body.translate(_INERT).replace("@", "@\u200b").replace("://", ":\u200b//")
    unescaped = service.notify_format == "markdown" and convert("text", "markdown", "_") == "_"
    return f"```\n{inert}\n```" if unescaped else inert


def _fetch(job: dict[str, Any]) -> str | None:
    import requests

    try:
        with requests.get(job["url"], timeout=job["timeout"], stream=True) as response:
            return None if response.ok else f"the server answered HTTP {response.status_code}"
    except requests.RequestException as error:
        return _cause(repr(error))


def main() -> str | None:
    """Returns what went wrong."""
    if not _drop_capabilities():
        return "the sender could not give up its capabilities, so it sent nothing"
    # The daemon's next run sends what this one did not see delivered.
    ctypes.CDLL(None).prctl(_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    job = json.load(sys.stdin.buffer)
    try:
        return _fetch(job) if job["kind"] == "fetch" else _notify(job)
    except Exception as error:
        return f"the sender failed with {type(error).__name__}"


if __name__ == "__main__":
    print(f"\n{json.dumps({'problem': main()})}")  # a line of its own, whatever a library printed
