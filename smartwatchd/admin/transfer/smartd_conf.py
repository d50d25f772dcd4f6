"""Turn a smartd.conf into our config, and list what could not be carried over."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from smartwatchd.admin.transfer.smartd_mail import Recipients
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import decode, printable
from smartwatchd.config.file import parse_config
from smartwatchd.config.schedule import smartd_form
from smartwatchd.config.values import celsius

_MAX_BYTES = 1 << 20
_ENTRY = re.compile(r"^[ \t]*(DEVICESCAN|DEFAULT|/dev/)", re.M)
_NO_ARGUMENT = ("-a", "-H", "-f", "-t", "-p", "-u")
_ALWAYS_DONE = (*_NO_ARGUMENT, "-I", "-C", "-U")
_OF_THE_SCAN = ("self_tests", "temperature")
_LOGS_READ = ("error", "xerror", "selftest")
_REMINDERS = {"once": "off", "daily": "1d", "always": "30m"}
_WHY_NOT = {
    "-o": "smartwatchd changes no drive setting; run smartctl -o once",
    "-S": "smartwatchd changes no drive setting; run smartctl -S once",
    "-e": "smartwatchd changes no drive setting; use hdparm or a udev rule",
    "-r": "raw values are always exported as metrics",
    "-R": "the counters that matter are always tracked; use a Prometheus rule for others",
    "-l": "only the error logs, the self-test logs and the device statistics are read",
    "-i": "in smartd it spares only old-age thresholds; `overrule` is the nearest to that",
    "-M": "`smartwatchctl test-alert` sends a test",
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


class _Directive(NamedTuple):
    line: int
    flag: str
    value: str


class Converted(NamedTuple):
    """`text` is the YAML, with the two lists as comments on top."""

    text: str
    dropped: list[str]
    warnings: list[str]


def _directives(line: int, words: list[str]) -> Iterator[_Directive]:
    rest = iter(words)
    for flag in rest:
        value = "" if flag in _NO_ARGUMENT or not flag.startswith("-") else next(rest, "")
        if (flag, value) == ("-M", "exec"):
            flag, value = "-M exec", next(rest, "")
        yield _Directive(line, flag, value)


def _over(defaults: list[_Directive], own: list[_Directive]) -> list[_Directive]:
    """A line's own way of reminding replaces DEFAULT's, which may be never to."""
    if any(map(_is_reminder, own)):
        defaults = [directive for directive in defaults if not _is_reminder(directive)]
    return defaults + own


def _is_reminder(directive: _Directive) -> bool:
    return directive.flag == "-M" and directive.value in (*_REMINDERS, "diminishing")


@dataclass
class _Conversion:
    config: dict[str, Any] = field(default_factory=lambda: {"scan": False, "drives": []})
    recipients: Recipients = field(default_factory=Recipients)
    dropped: list[str] = field(default_factory=list)

    def entry(self, name: str, directives: list[_Directive]) -> None:
        drive: dict[str, Any] = {} if name == "DEVICESCAN" else {"device": name}
        for directive in (d for d in directives if d.flag not in ("-m", "-M exec")):
            try:
                self._drop(directive, self._directive(drive, directive.flag, directive.value))
            except ValueError as error:
                self._drop(directive, str(error))
        self._mail({directive.flag: directive for directive in directives})
        if name == "DEVICESCAN":
            self.config["scan"] = True
            self.config |= {key: drive.pop(key) for key in _OF_THE_SCAN if key in drive}
            drive = drive and {"model": "*", **drive}
            self._spare_listed_drives()
        self.config["drives"] += [drive] if drive else []

    def _drop(self, directive: _Directive, why: str | None) -> None:
        """One of DEFAULT's comes again with every drive, and is listed once."""
        line, flag, value = directive
        note = printable(f"line {line}: {flag} {value}".rstrip() + f": {why}", 300)
        if why and note not in self.dropped:
            self.dropped.append(note)

    def _mail(self, last: dict[str, _Directive]) -> None:
        named, program = last.get("-m"), last.get("-M exec")
        words = [word for word in named.value.split(",") if word != "<nomailer>"] if named else []
        if named and any(word.startswith("@") for word in words):
            self._drop(named, "plug-ins are not run; call them from the hook")
        addresses = [word for word in words if word and not word.startswith("@")]
        clash = self.recipients.add(addresses, program.value if program else None)
        if program:
            self._drop(program, clash)

    def _spare_listed_drives(self) -> None:
        """What DEVICESCAN sets is not for drives that have a line of their own."""
        keys = [key for key in _OF_THE_SCAN if key in self.config]
        for drive in self.config["drives"]:
            if not drive.get("exclude"):
                drive |= {key: {} for key in keys if key not in drive}

    def _directive(self, drive: dict[str, Any], flag: str, value: str) -> str | None:
        """Returns why it was not carried over."""
        if flag == "-d" and value != "removable":
            return _device_type(drive, value)
        if flag == "-d" and "device" not in drive:
            return "no drive could go missing; set `removable` for those that may leave"
        if flag == "-W":
            return _temperature(drive, value)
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
        if (flag, value) == ("-M", "diminishing"):
            clash = self._set("", "reminder_interval", _REMINDERS["daily"])
            return clash or self._set("", "diminishing_reminders", True)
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


def _temperature(drive: dict[str, Any], value: str) -> str | None:
    """-W DIFF[,INFO[,CRIT]], where 0 means none."""
    change, info, critical = [*value.split(","), "0", "0"][:3]
    given = {"watch": info, "warning": critical}
    limits = {level: celsius(text) for level, text in given.items() if text != "0"}
    if limits.get("watch", 0) >= limits.get("warning", 1000):
        del limits["watch"]
    drive.pop("temperature", None)  # DEFAULT's
    if limits:
        drive["temperature"] = limits
    if change != "0":
        return "its first number; changes of temperature are charted, and not logged"
    return None


def _device_type(drive: dict[str, Any], value: str) -> str | None:
    if "device" not in drive:
        return "the scan covers every type; `exclude` can narrow it"
    drive.update({"exclude": True} if value == "ignore" else {"type": value})
    return None


def convert(path: Path) -> Converted:
    conversion, defaults = _Conversion(), list[_Directive]()
    for line, (name, *words) in _entries(decode(path.read_bytes())):
        if conversion.config["scan"]:
            conversion.dropped.append(f"line {line}: smartd too ignores what follows DEVICESCAN")
        elif any("\0" in word for word in (name, *words)):
            raise SmartwatchError(f"{path}:{line}: has a NUL byte, so the file may be damaged")
        elif name == "DEFAULT":
            defaults = list(_directives(line, words))
        elif name == "DEVICESCAN" or name.startswith("/"):
            conversion.entry(name, _over(defaults, list(_directives(line, words))))
        else:
            conversion.dropped.append(f"line {line}: {printable(name, 40)!r} is not a device")
    config = conversion.config | conversion.recipients.config()
    if not (config["scan"] or config["drives"]):
        raise SmartwatchError(f"{path}: no DEVICESCAN or device line, so nothing to convert")
    body = yaml.safe_dump({k: value for k, value in config.items() if value != []}, sort_keys=False)
    parse_config(body, Path(f"{path} (converted)"))
    warnings = [printable(text, 400) for text in conversion.recipients.warnings()]
    comments = [f"# Not carried over: {why}\n" for why in conversion.dropped]
    comments += [f"# Warning: {text}\n" for text in warnings]
    return Converted("".join(comments) + body, conversion.dropped, warnings)
