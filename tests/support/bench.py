"""The daemon's own poll path in this process, with a clock and a kernel that the test sets."""

import json
from pathlib import Path
from unittest import mock

from click.testing import CliRunner

from smartwatchd.admin.overview import read_overview
from smartwatchd.config.file import parse_config
from smartwatchd.ctl.main import cli
from smartwatchd.daemon.service import Service
from smartwatchd.daemon.setup import prepare
from smartwatchd.drives.address import Address
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.drives.report import Report, parse_report
from smartwatchd.history.lock import FolderLock
from smartwatchd.host.place import Place
from smartwatchd.host.udev import Udev
from tests.support.host import Syslog
from tests.support.reports import ASLEEP, NO_DEVICE

HOUR, DAY = 3600, 86400
START = 1_704_067_200  # 2024-01-01
CRIT, WARNING, NOTICE, INFO = 2, 4, 5, 6


def parsed(document):
    return parse_report(json.dumps(document).encode())


class Kernel(Udev):
    def __init__(self, sysfs):
        super().__init__(sysfs)
        self.boots, self.places = 0, {}

    def boot_id(self):
        return f"boot {self.boots}"

    def place(self, address):
        return self.places.get(address.name.removeprefix("/dev/"), Place())


class Bench:
    """`drives` maps device names to reports. Those in `asleep` only answer a forced read.

    A report's power-on hours run on from the value that it was given.
    """

    def __init__(self, folder: Path, config=""):
        self.folder, self.now, self.powered = folder, START + 60.0, 0
        self.drives, self.asleep, self.requests, self.tests = {}, set(), [], []
        self.syslog, self.kernel, self.service = Syslog(), Kernel(folder / "sys"), None
        self.config, self._lock, self._heard = config, FolderLock(folder / "state"), 0
        self.restart()

    def _setup(self, config):
        self.config = self.config if config is None else config
        text = f"state_dir: state\nsyslog: {{address: {self.syslog.path}}}\n"
        text += f"metrics: {{listen: off}}\n{self.config}"
        (self.folder / "config.yaml").write_text(text)
        return prepare(parse_config(text, self.folder / "config.yaml"))

    def stop(self):
        if self.service:
            self.service.close()
            self.service = None

    def restart(self, config=None):
        self.stop()
        setup, clock = self._setup(config), lambda: self.now
        self.service = Service(setup, self._lock, simulated=self, udev=self.kernel, clock=clock)

    def reboot(self):
        self.kernel.boots += 1
        self.restart()

    def reload(self, config=None):
        self.service.apply(self._setup(config))

    def close(self):
        self.stop()
        self._lock.close()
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
        if request.power_only:
            return Report(NoReading(State.READ, "idle"))
        report = self.drives.get(name, NO_DEVICE)
        if report.get("power_on_time"):
            hours = report["power_on_time"]["hours"] + self.powered // HOUR
            report = report | {"power_on_time": {"hours": hours}}
        return parsed(report)

    def start_self_test(self, request, test):
        self.tests.append((request.address.name, test))

    def poll(self, after=600, *, times=1, powered=None, **drives):
        """Returns the drives by id. A report of None unplugs its drive."""
        self.drives = {name: report for name, report in (self.drives | drives).items() if report}
        for _ in range(times):
            self.now += after
            self.powered += max(int(after), 0) if powered is None else powered
            self.service.poll_once()
            self.service.monitor.announcer.drain(10)
            self.syslog.messages()  # or the socket's queue would fill
        return dict(sorted(self.service.views.drives.items()))

    def one(self, after=600, **options):
        (drive,) = self.poll(after, **options).values()
        return drive

    def said(self):
        """Each syslog message so far, as its severity and its text."""
        messages = self.syslog.messages()
        return [(int(m[1 : m.index(">")]) % 8, m.split("]: ", 1)[1]) for m in messages]

    def news(self):
        """Those since the last call."""
        said, heard = self.said(), self._heard
        self._heard = len(said)
        return said[heard:]

    def severities(self):
        return [severity for severity, _ in self.news()]

    def metrics(self):
        return self.service.views.page.text().decode()

    def overview(self):
        return read_overview(self.service.config, self.folder / "state", self.now)

    def run(self, *arguments):
        """`smartwatchctl` in this process, at the bench's time. Returns its status and output."""
        with mock.patch("smartwatchd.ctl.host_commands.time") as clock:
            clock.time = lambda: self.now
            arguments = ["--config", str(self.folder / "config.yaml"), *arguments]
            done = CliRunner().invoke(cli, arguments, standalone_mode=False, catch_exceptions=False)
        return done.return_value or 0, done.output

    def ctl(self, *arguments):
        return self.run(*arguments)[1]

    def exit_status(self):
        return self.run("status")[0]
