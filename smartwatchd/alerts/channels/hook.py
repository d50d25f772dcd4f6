"""Run the administrator's program on an alert, as smartd's `-M exec` would."""

import json
import os
import socket
import time
from dataclasses import dataclass, field

from smartwatchd.alerts.courier import DeliveryError
from smartwatchd.alerts.news import Alert, Situation
from smartwatchd.common.process import Runner
from smartwatchd.common.text import decode, printable
from smartwatchd.detect.levels import Level, Topic

TEST_SUBJECT = "test"
_FAIL_TYPES = {
    Topic.HEALTH: "Health",
    Topic.SELF_TEST: "SelfTest",
    Topic.HEAT: "Temperature",
    Topic.CABLE: "ErrorCount",
    Topic.TIMEOUTS: "ErrorCount",
}
_SECTOR_TYPES = {
    "pending": "CurrentPendingSector",
    "offline_uncorrectable": "OfflineUncorrectableSector",
}


def fail_type(situation: Situation) -> str:
    """The nearest of smartd's problem types."""
    drive = situation.drive
    if drive is None:
        return "EmailTest" if situation.subject == TEST_SUBJECT else "FailedHealthCheck"
    if drive.blind:
        return "FailedOpenDevice" if drive.state == "missing" else "FailedReadSmartData"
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

    def wants(self, alert: Alert) -> bool:
        return bool(self.command) and alert.situation.level >= self.min_level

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
        situation, host = alert.situation, socket.gethostname()
        drive, kind = situation.drive, fail_type(situation)
        info = f"{drive.model or 'unknown'}, S/N:{drive.serial or 'unknown'}" if drive else ""
        subject = f"SMART error ({kind}) detected on host: {host}"
        interval = alert.reminder_interval if situation.reminds else None
        variables = {
            "SMARTD_MAILER": self.command[0],
            "SMARTD_DEVICE": (drive and drive.device) or "",
            "SMARTD_DEVICETYPE": (drive and drive.device_type) or "auto",
            "SMARTD_DEVICESTRING": drive.path if drive else "",
            "SMARTD_DEVICEINFO": info,
            "SMARTD_FAILTYPE": kind,
            "SMARTD_MESSAGE": alert.message,
            "SMARTD_SUBJECT": subject if situation.level else f"SMART all clear on host: {host}",
            "SMARTD_FULLMESSAGE": f"smartwatchd on {host} reports:\n\n{alert.message}\n\n{info}\n",
            "SMARTD_TFIRST": time.strftime("%c %Z", time.localtime(alert.announced.first)),
            "SMARTD_TFIRSTEPOCH": str(int(alert.announced.first)),
            "SMARTD_PREVCNT": str(alert.announced.earlier),
            "SMARTD_NEXTDAYS": str(int(interval // 86400)) if interval else "",
            "SMARTWATCH_LEVEL": str(situation.level),
            "SMARTWATCH_VERDICT": json.dumps(alert.to_json()),
        }
        return variables | ({"SMARTD_ADDRESS": " ".join(self.addresses)} if self.addresses else {})
