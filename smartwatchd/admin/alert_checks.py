"""`doctor`'s look at the ways out: whether alerts can reach a person, and whether secrets leak."""

import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

from smartwatchd.admin.check import NOTE, OK, PROBLEM, Check
from smartwatchd.admin.hook_risks import out_of_reach, sandbox_obstacles
from smartwatchd.alerts.channels.base import DeliveryError
from smartwatchd.alerts.channels.notify import notify_channels
from smartwatchd.config.settings import Config

_TRY_IT = "`smartwatchctl test-alert` tries it"
_NOBODY_IS_TOLD = "no hook or notification is set up, so only syslog and Prometheus hear of trouble"


def alert_checks(path: Path | None, config: Config) -> Iterator[Check]:
    address = config.syslog.address
    if address.startswith("udp://") or Path(address).is_socket():
        yield Check(OK, "syslog", address)
    else:
        yield Check(PROBLEM, "syslog", f"{address} is not a socket, so alerts cannot be logged")
    yield from _hook(config.hook.command)
    yield from _notifications(config)
    if not (config.hook.command or config.notify):
        yield Check(NOTE, "alerts", _NOBODY_IS_TOLD)
    yield from _leaks(path, config)
    if (textfile := config.metrics.textfile) and not textfile.parent.is_dir():
        yield Check(PROBLEM, "metrics", f"there is no folder {textfile.parent} for the textfile")


def _hook(command: tuple[str, ...]) -> Iterator[Check]:
    if command and shutil.which(command[0]):
        yield Check(OK, "hook", f"{command[0]}; {_TRY_IT}")
        for obstacle in sandbox_obstacles(command[0]):
            yield Check(NOTE, "hook", f"the service's sandbox will stop it: {obstacle}")
    elif command:
        yield Check(PROBLEM, "hook", f"{command[0]} is not an executable program")


def _notifications(config: Config) -> Iterator[Check]:
    for channel in notify_channels(config):
        file = channel.target.url_file
        if file and os.geteuid() != 0 and not os.access(file, os.R_OK):
            yield Check(NOTE, "notify", f"{channel.name}: not checked, as you cannot read {file}")
            continue
        try:
            channel.check()
        except DeliveryError as error:
            yield Check(PROBLEM, "notify", f"{channel.name}: {error}")
        else:
            yield Check(OK, "notify", f"{channel.name}, from {channel.target.min_level}; {_TRY_IT}")
            for why in out_of_reach(file) if file else ():
                yield Check(NOTE, "notify", f"the service will not be able to read {file}: {why}")


def _leaks(path: Path | None, config: Config) -> Iterator[Check]:
    has_urls = config.heartbeat_url or any(target.url for target in config.notify)
    files = [path if has_urls else None, *(target.url_file for target in config.notify)]
    for file in dict.fromkeys(file.resolve() for file in files if file):
        if _mode(file) & stat.S_IROTH:
            reachable = all(_mode(folder) & stat.S_IXOTH for folder in file.parents)
            cure = f"chgrp smartwatchd {file}; chmod 640 {file}"
            text = f"{file} holds a secret URL, and is readable by others; run: {cure}"
            yield Check(PROBLEM if reachable else NOTE, "secrets", text)


def _mode(path: Path) -> int:
    try:
        return path.stat().st_mode
    except OSError:
        return 0
