"""The daemon's own poll path in this process, with a clock and a sysfs that the test sets."""

import json
from pathlib import Path

from smartwatchd.config.file import parse_config
from smartwatchd.daemon.service import Service
from smartwatchd.daemon.setup import prepare
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.drives.report import Report, parse_report
from smartwatchd.drives.smartctl import Address
from smartwatchd.host import udev
from tests.support.host import Syslog
from tests.support.reports import ASLEEP

DAY = 86400
START = 1_704_067_200  # 2024-01-01


def parsed(document):
    return parse_report(json.dumps(document).encode())


class Bench:
    """`drives` maps device names to reports. Those in `asleep` only answer a forced read."""

    def __init__(self, folder: Path, config=""):
        self.folder, self.now = folder, START + 60.0
        self.drives, self.asleep, self.requests, self.tests = {}, set(), [], []
        self.syslog, self.service = Syslog(), None
        self.restart(config)

    def restart(self, config=""):
        if self.service:
            self.service.close()
        text = f"state_dir: state\nsyslog: {{address: {self.syslog.path}}}\n{config}"
        (self.folder / "config.yaml").write_text(text)
        setup = prepare(parse_config(text, self.folder / "config.yaml"))
        host = udev.Udev(self.folder / "sys")
        self.service = Service(setup, simulated=self, host=host, clock=lambda: self.now)

    def close(self):
        self.service.close()
        self.syslog.stop()

    def sysfs(self, path, text):
        file = self.folder / "sys/class/block" / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)

    def scan(self):
        return [Address(f"/dev/{name}", "scsi") for name in self.drives]

    def read(self, request):
        self.requests.append(request)
        name = request.address.name.removeprefix("/dev/")
        if name in self.asleep and request.power_check != "never":
            return parsed(ASLEEP)
        return (
            Report(NoReading(State.READ, "idle"))
            if request.power_only
            else parsed(self.drives[name])
        )

    def start_self_test(self, request, test):
        self.tests.append((request.address.name, test))

    def poll(self, after=600, **drives):
        """Returns the drives by id. A report of None unplugs its drive."""
        self.drives = {name: report for name, report in (self.drives | drives).items() if report}
        self.now += after
        self.service.poll_once()
        return self.service.board.drives

    def one(self, after=600, **drives):
        (drive,) = self.poll(after, **drives).values()
        return drive

    def said(self):
        """Each syslog message so far, as its severity and its text."""
        for courier in self.service.board.announcer.couriers:
            courier.drain(10)
        messages = self.syslog.messages()
        return [(int(m[1 : m.index(">")]) % 8, m.split("]: ", 1)[1]) for m in messages]
