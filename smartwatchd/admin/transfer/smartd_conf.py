"""Turn a smartd.conf into our config, and list what could not be carried over."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import decode, printable
from smartwatchd.config.file import parse_config
from smartwatchd.config.schedule import smartd_form

_MAX_BYTES = 1 << 20
_ENTRY = re.compile(r"^[ \t]*(DEVICESCAN|DEFAULT|/dev/)", re.M)
_NO_ARGUMENT = ("-a", "-H", "-f", "-t", "-p", "-u")
_ALWAYS_DONE = (*_NO_ARGUMENT, "-I", "-C", "-U")
_LOGS_READ = ("error", "xerror", "selftest")
_REMINDERS = {"once": "off", "daily": "1d", "always": "30m"}
_WHY_NOT = {
    "-W": "heat is judged by the drive's own limit; etc/prometheus has a rule to adjust",
    "-o": "smartwatchd changes no drive setting; run smartctl -o once",
    "-S": "smartwatchd changes no drive setting; run smartctl -S once",
    "-e": "smartwatchd changes no drive setting; use hdparm or a udev rule",
    "-r": "raw values are always exported as metrics",
    "-R": "the counters that matter are always tracked; use a Prometheus rule for others",
    "-l": "only the error logs, the self-test logs and the device statistics are read",
    "-i": "in smartd it spares only old-age thresholds; `overrule` is the nearest to that",
    "-M": "reminders come at one interval, and `smartwatchctl test-alert` sends a test",
}


def is_smartd_conf(path: Path) -> bool:
    if not path.is_file() or path.stat().st_size > _MAX_BYTES:
        return False
    return path.suffix == ".conf" or bool(_ENTRY.search(decode(path.read_bytes())))


def _entries(text: str) -> Iterator[tuple[int, list[str]]]:
    words: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        code = line.partition("#")[0].strip()
        words += re.findall(r'"[^"]*"|\S+', code.removesuffix("\\"))
        if words and not code.endswith("\\"):
            yield number, [word.strip('"') for word in words]
            words = []


def _directives(words: list[str]) -> Iterator[tuple[str, str]]:
    rest = iter(words)
    for flag in rest:
        value = "" if flag in _NO_ARGUMENT or not flag.startswith("-") else next(rest, "")
        yield flag, f"exec {next(rest, '')}" if (flag, value) == ("-M", "exec") else value


@dataclass
class _Conversion:
    config: dict[str, Any] = field(default_factory=lambda: {"scan": False, "drives": []})
    dropped: list[str] = field(default_factory=list)

    def entry(self, line: int, name: str, words: list[str]) -> None:
        drive: dict[str, Any] = {} if name == "DEVICESCAN" else {"device": name}
        for flag, value in _directives(words):
            try:
                why = self._directive(drive, flag, value)
            except ValueError as error:
                why = str(error)
            if why:
                self.dropped.append(printable(f"line {line}: {flag} {value}".rstrip() + f": {why}"))
        if name == "DEVICESCAN":
            self.config["scan"] = True
            if schedule := drive.pop("self_tests", None):
                self.config["self_tests"] = schedule
            drive = drive and {"model": "*", **drive}
            self._spare_listed_drives()
        self.config["drives"] += [drive] if drive else []

    def _spare_listed_drives(self) -> None:
        """What DEVICESCAN schedules is not for drives that have a line of their own."""
        for drive in self.config["drives"] if "self_tests" in self.config else ():
            if not drive.get("exclude"):
                drive.setdefault("self_tests", {})

    def _directive(self, drive: dict[str, Any], flag: str, value: str) -> str | None:
        """Returns why it was not carried over."""
        if flag == "-d" and value != "removable":
            return _device_type(drive, value)
        if flag == "-d" and "device" not in drive:
            return "no drive could go missing; set `removable` for those that may leave"
        if flag == "-d":
            drive["removable"] = True
        elif flag == "-s":
            drive["self_tests"] = {"smartd": smartd_form(value)}
        elif flag in ("-C", "-U") and value == "0":
            drive.setdefault("ignore", []).append(197 if flag == "-C" else 198)
        elif flag not in _ALWAYS_DONE and not (flag == "-l" and value in _LOGS_READ):
            return self._host_wide(flag, value)
        return None

    def _host_wide(self, flag: str, value: str) -> str | None:
        if flag == "-n":
            return self._set("sleep", "check", value.split(",")[0])
        if flag == "-m":
            addresses = [a for a in value.split(",") if a != "<nomailer>" and not a.startswith("@")]
            clash = self._set("hook", "addresses", addresses) if addresses else None
            if not clash and (value.startswith("@") or ",@" in value):
                return "plug-ins are not run; call them from the hook"
            return clash
        if flag == "-M" and value.startswith("exec "):
            return self._set("hook", "command", shlex.quote(value.removeprefix("exec ")))
        if flag == "-M" and value in _REMINDERS:
            return self._set("", "reminder_interval", _REMINDERS[value])
        if flag == "-c" and re.fullmatch(r"(i|interval)=\d+", value):
            return self._set("", "poll_interval", value.partition("=")[2] + "s")
        return _WHY_NOT.get(flag, "smartwatchd has no such setting")

    def _set(self, section: str, key: str, value: object) -> str | None:
        settings = self.config.setdefault(section, {}) if section else self.config
        if settings.setdefault(key, value) != value:
            return f"this is one setting for all drives, and stays {settings[key]}"
        return None


def _device_type(drive: dict[str, Any], value: str) -> str | None:
    if "device" not in drive:
        return "the scan covers every type; `exclude` can narrow it"
    drive.update({"exclude": True} if value == "ignore" else {"type": value})
    return None


def convert(path: Path) -> tuple[str, list[str]]:
    """The YAML, with what was dropped as comments on top, and that list."""
    conversion, defaults = _Conversion(), list[str]()
    for line, (name, *words) in _entries(decode(path.read_bytes())):
        if conversion.config["scan"]:
            conversion.dropped.append(f"line {line}: smartd too ignores what follows DEVICESCAN")
        elif name == "DEFAULT":
            defaults = words
        elif name == "DEVICESCAN" or name.startswith("/"):
            conversion.entry(line, name, defaults + words)
        else:
            conversion.dropped.append(f"line {line}: {printable(name, 40)!r} is not a device")
    config = conversion.config
    if not (config["scan"] or config["drives"]):
        raise SmartwatchError(f"{path}: no DEVICESCAN or device line, so nothing to convert")
    if "hook" in config:
        config["hook"].setdefault("command", "mail")
    body = yaml.safe_dump(
        {key: value for key, value in config.items() if value != []}, sort_keys=False
    )
    parse_config(body, Path(f"{path} (converted)"))
    return "".join(
        f"# Not carried over: {why}\n" for why in conversion.dropped
    ) + body, conversion.dropped
