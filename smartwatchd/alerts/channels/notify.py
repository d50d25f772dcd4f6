"""Send an alert through Apprise: to mail, a phone, a chat or a webhook."""

import re
import socket
import stat
from dataclasses import dataclass
from pathlib import Path

from smartwatchd.alerts.alert import TEST_SUBJECT, Alert
from smartwatchd.alerts.channels.base import DeliveryError
from smartwatchd.alerts.errands import run_errand
from smartwatchd.alerts.message import message_of
from smartwatchd.common.text import decode
from smartwatchd.config.settings import Config, NotifyConfig
from smartwatchd.config.values import notify_url
from smartwatchd.detect.levels import Level

_TYPES = {Level.OK: "success", Level.WARNING: "warning", Level.CRITICAL: "failure"}
_MAX_URL_FILE = 1 << 16
_CHECK_SECONDS = 60.0


@dataclass
class NotifyChannel:
    name: str
    target: NotifyConfig
    page: str | None = None
    longest_pause: float = 3600.0

    def wants(self, level: Level) -> bool:
        return level >= self.target.min_level

    def send(self, alert: Alert) -> None:
        message = message_of(alert, socket.gethostname(), self.page)
        kind = _TYPES.get(alert.level or alert.level_now, "info")
        job = {"type": kind, "is_test": alert.subject == TEST_SUBJECT, **message._asdict()}
        self._run(job, self.target.timeout)

    def check(self) -> None:
        """That its URL can be read, and that Apprise takes all of it. Nothing is sent."""
        self._run({}, _CHECK_SECONDS)

    def _run(self, job: dict[str, object], timeout: float) -> None:
        url = _url_in(self.target.url_file) if self.target.url_file else self.target.url
        if problem := run_errand({"kind": "notify", "url": url, **job}, timeout):
            raise DeliveryError(problem)


def _url_in(path: Path) -> str:
    """Read for each message, so that nothing else needs access, and a new token no reload."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise DeliveryError(f"{path} is not a file")
        with path.open("rb") as file:
            data = file.read(_MAX_URL_FILE + 1)
    except OSError as error:
        raise DeliveryError(f"cannot read {path}: {error.strerror}") from None
    lines = [re.sub(r"\s#\s.*", "", line).strip() for line in decode(data).splitlines()]
    urls = [line for line in lines if line and not line.startswith("#")]
    if len(urls) != 1 or len(data) > _MAX_URL_FILE:
        raise DeliveryError(f"{path} must hold one URL; give each its own entry under `notify`")
    try:
        return notify_url(urls[0].strip("\"'"))
    except ValueError as error:
        raise DeliveryError(f"{path}: {error}") from None


def notify_channels(config: Config) -> list[NotifyChannel]:
    page = config.web.url if config.web.enabled else None
    named = zip(config.notify_names, config.notify, strict=True)
    return [NotifyChannel(name, target, page) for name, target in named]


def unusable_targets(config: Config) -> list[str]:
    problems = []
    for channel in notify_channels(config):
        try:
            channel.check()
        except DeliveryError as error:
            problems.append(f"{channel.name}: {error}")
    return problems
