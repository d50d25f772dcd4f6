"""Run the administrator's program on an alert, as smartd's `-M exec` would."""

import json
import os
import socket
import time
from dataclasses import dataclass, field
from typing import Self

from smartwatchd.alerts.alert import TEST_SUBJECT, Alert
from smartwatchd.alerts.channels.base import DeliveryError
from smartwatchd.common.process import Runner
from smartwatchd.common.text import decode, printable
from smartwatchd.config.settings import Config
from smartwatchd.detect.levels import Level, Topic
from smartwatchd.drives.reading import State

_FAIL_TYPES = {
    Topic.HEALTH: "Health",
    Topic.SELF_TEST: "SelfTest",
    Topic.HEAT: "Temperature",
    Topic.CABLE: "ErrorCount",
    Topic.TIMEOUTS: "ErrorCount",
    Topic.IO: "ErrorCount",
    Topic.DROPOUTS: "FailedOpenDevice",
}
_SECTOR_TYPES = {
    "pending": "CurrentPendingSector",
    "offline_uncorrectable": "OfflineUncorrectableSector",
}


def fail_type(alert: Alert) -> str:
    """The nearest of smartd's problem types."""
    if not alert.drives:
        return "EmailTest" if alert.subject == TEST_SUBJECT else "FailedHealthCheck"
    drive = alert.drives[0]
    if drive.blind:
        return "FailedOpenDevice" if drive.state == State.MISSING else "FailedReadSmartData"
    topic = drive.findings[0].topic if drive.findings else None
    if topic == Topic.DAMAGE and drive.reading:
        counters = drive.reading.counters
        return next((kind for name, kind in _SECTOR_TYPES.items() if counters.get(name)), "Usage")
    return _FAIL_TYPES.get(topic, "Usage") if topic else "Usage"


@dataclass
class HookChannel:
    """No shell is involved: text from a drive reaches the program only as data."""

    command: tuple[str, ...]
    timeout: float
    addresses: tuple[str, ...] = ()
    min_level: Level = Level.WATCH
    name: str = "hook"
    longest_pause: float = 3600.0
    _runner: Runner = field(default_factory=lambda: Runner(1 << 20))

    @classmethod
    def of(cls, config: Config) -> Self:
        hook = config.hook
        return cls(hook.command, hook.timeout, hook.addresses, hook.min_level)

    def wants(self, level: Level) -> bool:
        return bool(self.command) and level >= self.min_level

    def send(self, alert: Alert) -> None:
        if not self.command:  # a reload has removed the hook since
            return
        variables = self._variables(alert)
        mail = ["-s", variables["SMARTD_SUBJECT"], *self.addresses] if self.addresses else []
        body = variables["SMARTD_FULLMESSAGE"].encode() if self.addresses else b""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("SMARTD_", "NOTIFY"))}
        finished = self._runner.run(
            "hook", [*self.command, *mail], self.timeout, inherited | variables, stdin=body
        )
        if finished.problem or finished.status:
            said = printable(decode(finished.stderr or finished.stdout))
            outcome = finished.problem or f"exited with {finished.status}: {said}".rstrip(": ")
            raise DeliveryError(f"{self.command[0]} {outcome}")

    def _variables(self, alert: Alert) -> dict[str, str]:
        drive, kind, host = alert.drive, fail_type(alert), socket.gethostname()
        state, interval = drive and drive.drive_state, alert.reminder_interval
        info = f"{state.model or 'unknown'}, S/N:{state.serial or 'unknown'}" if state else ""
        variables = {
            "SMARTD_MAILER": self.command[0],
            "SMARTD_DEVICE": drive.address.name if drive else "",
            "SMARTD_DEVICETYPE": (drive and drive.device_type) or "auto",
            "SMARTD_DEVICESTRING": str(drive.address) if drive else "",
            "SMARTD_DEVICEINFO": info,
            "SMARTD_FAILTYPE": kind,
            "SMARTD_MESSAGE": alert.message,
            "SMARTD_SUBJECT": f"SMART {_gist(alert, kind)} on host: {host}",
            "SMARTD_FULLMESSAGE": f"smartwatchd on {host} reports:\n\n{alert.message}\n\n{info}\n",
            "SMARTD_TFIRST": time.strftime("%c %Z", time.localtime(alert.news.first)),
            "SMARTD_TFIRSTEPOCH": str(int(alert.news.first)),
            "SMARTD_PREVCNT": str(alert.news.reminders),
            "SMARTD_NEXTDAYS": str(int(interval // 86400)) if interval else "",
            "SMARTWATCH_LEVEL": str(alert.level_now),
            "SMARTWATCH_VERDICT": json.dumps(alert.to_json()),
        }
        return variables | ({"SMARTD_ADDRESS": " ".join(self.addresses)} if self.addresses else {})


def _gist(alert: Alert, kind: str) -> str:
    if alert.level > Level.OK:
        return f"error ({kind}) detected"
    return "all clear" if alert.level_now == Level.OK else "improvement"
