"""Readers for single config values. Each takes the text as written, or raises ValueError."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from smartwatchd.common.network import split_address
from smartwatchd.detect.levels import Level
from smartwatchd.detect.rules.own_verdict import NVME_WARNINGS
from smartwatchd.drives.raw import COUNTER_IDS

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_PART = r"(\d+(?:\.\d+)?) ?(ms|s|m|h|d|w)"
POWER_CHECKS = ("never", "sleep", "standby", "idle")
FACILITIES = {"user": 1, "daemon": 3, **{f"local{number}": 16 + number for number in range(8)}}
_CLAIMS = ("verdict", "wear", *(name for name, _ in NVME_WARNINGS.values()))
_LONGEST = 3650 * 86400
_OFF = ("off", "never", "none", "false", "no", "0")


@dataclass(frozen=True)
class Secret:
    """Marks a reader whose text no error may quote. That text may have several lines."""

    read: Callable[[str], object] = str


def duration(text: str) -> float:
    spelled = f"{text}s" if re.fullmatch(r"[\d.]+", text) else text.lower()
    if not re.fullmatch(f"(?:{_PART} ?)+", spelled):
        raise ValueError("expected a duration such as 30s, 10m, 2h or 7d")
    seconds = sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, spelled))
    if not 0.05 <= seconds <= _LONGEST:
        raise ValueError("expected a duration from 50ms to 3650d")
    return seconds


def duration_or_off(text: str) -> float | None:
    return None if text.lower() in (*_OFF, "0s") else duration(text)


def boolean(text: str) -> bool:
    if text.lower() not in ("true", "yes", "on", "false", "no", "off"):
        raise ValueError("expected true or false")
    return text.lower() in ("true", "yes", "on")


def one_of(*choices: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}")
        return text.lower()

    return read


def level(text: str) -> Level:
    return Level[one_of("ok", "watch", "warning", "critical")(text).upper()]


def pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"not a regular expression: {error}") from error
    return text


def listen_address(text: str) -> str | None:
    if text.lower() in _OFF:
        return None
    split_address(text)
    return text


def url_path(text: str) -> str:
    if not re.fullmatch(r"/[\w./-]*", text) or text == "/status":
        raise ValueError("expected a path such as /metrics")
    return text


def page_url(text: str) -> str:
    """Without its last slash."""
    url = urlsplit(text)
    plain = re.fullmatch(r"https?://[^\s@?#<>\"']+", text)
    if not (plain and url.hostname and url.port != 0):
        raise ValueError("expected an address such as https://nas.example.org/smart")
    return text.rstrip("/")


def host_name(text: str) -> str:
    if not re.fullmatch(r"[\w*.-]+", text):
        raise ValueError("expected a host name with no port, such as nas.example.org or *.lan")
    return text.lower().rstrip(".")


def whole_number(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text):
        raise ValueError("expected a whole number")
    return int(text)


def celsius(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,3}) ?°?C?", text, re.I)
    if not (found and 1 <= int(found[1]) <= 125):
        raise ValueError("expected degrees Celsius, from 1 to 125")
    return int(found[1])


def notify_url(text: str) -> str:
    if not (re.match(r"[A-Za-z][\w+.-]*://.", text) and text.isprintable()):
        raise ValueError("expected one Apprise URL, such as ntfys://ntfy.sh/TOPIC")
    # Apprise would send the second, secret and all, to the first's server. Options may hold links.
    address, _, options = text.partition("?")
    if re.search(r"[\s,;]\w+://", address) or re.search(r"[\s,;](?!https?:)\w+://", options):
        raise ValueError("expected one URL; give each its own entry under `notify`")
    return text


def heartbeat_url(text: str) -> str:
    if not re.fullmatch(r"https?://[!-~]+", text, re.I):
        raise ValueError("expected an http:// or https:// URL, in ASCII and without spaces")
    return text


def file_name(text: str) -> Path:
    if "://" in text or not text.isprintable():
        raise ValueError("expected the name of a file; a URL itself goes under `url`")
    return Path(text)


def label(text: str) -> str:
    if not re.fullmatch(r"[\w .-]{1,40}", text):
        raise ValueError("expected a short name of letters, digits, spaces, dots and dashes")
    return text


def syslog_address(text: str) -> str:
    if "://" in text:
        url = urlsplit(text)
        if url.scheme != "udp" or not url.hostname or url.port == 0:
            raise ValueError("expected the path of a Unix socket, or udp://host:port")
    return text


def attribute(text: str) -> int:
    if text in COUNTER_IDS:
        return COUNTER_IDS[text]
    if not (text.isdecimal() and 0 < int(text) < 256):
        raise ValueError(f"expected an attribute id, or one of {', '.join(COUNTER_IDS)}")
    return int(text)


def claim(text: str) -> str:
    """Something that a drive says of itself, spelled as `Finding.claims` has it."""
    spelled = text.lower()
    if spelled in _CLAIMS or re.fullmatch("0x[48]0|0x[0-9a-f]{2}/0x[0-9a-f]{2}", spelled):
        return spelled
    if spelled.isdecimal() and 0 < int(spelled) < 256:
        return str(int(spelled))
    choices = ", ".join(_CLAIMS)
    raise ValueError(
        f"expected an attribute id, a sense code such as 0x0b/0x96, or one of {choices}"
    )


def word(text: str) -> str:
    """Something that becomes one argument of a command, and must not pass for an option."""
    if text.startswith("-") or re.search(r"\s", text):
        raise ValueError("must not start with a dash or hold spaces")
    return text


def command(text: str) -> tuple[str, ...]:
    return tuple(shlex.split(text))
