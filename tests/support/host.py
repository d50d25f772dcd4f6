"""A make-believe host for the real daemon: a stand-in smartctl, a syslog socket and a config."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from smartwatchd.host.sources.table import SOURCES
from tests.support.commands import BIN, ctl, free_port, run, wait_for
from tests.support.prometheus import fetch


class Syslog:
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()  # a socket's path must be short
        self.path = Path(self._folder.name) / "log"
        self._socket, self._received = None, []
        self.start()

    def start(self):
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(self.path))
        self._socket.setblocking(False)

    def stop(self):
        self._socket.close()
        self.path.unlink(missing_ok=True)

    def messages(self, containing=""):
        with contextlib.suppress(OSError):
            while True:
                self._received.append(self._socket.recv(8192).decode())
        return [message for message in self._received if containing in message]

    def take(self):
        """All messages so far, which are then forgotten."""
        messages, self._received = self.messages(), []
        return messages


class Host:
    """Use as a context manager: leaving it stops the daemon."""

    def __init__(self, folder, **settings):
        folder.mkdir(exist_ok=True)
        self.folder, self.state, self.config = folder, folder / "state", folder / "config.yaml"
        self.syslog, self.process = Syslog(), None
        self.listen = f"127.0.0.1:{free_port()}"
        self.drives, self.version, self.scan = {}, [7, 3], None
        self.smartctl = folder / "smartctl"
        source = Path(__file__).with_name("smartctl.py").read_text()
        self.smartctl.write_text(f"#!{sys.executable} -SI\n{source}")
        self.smartctl.chmod(0o755)
        self.settings = {
            "state_dir": str(self.state),
            "poll_interval": "300ms",
            "smartctl": {"path": str(self.smartctl), "timeout": "20s"},
            "metrics": {"listen": self.listen},
            "syslog": {"address": str(self.syslog.path)},
            "sources": dict.fromkeys(SOURCES, False),  # they would speak of the real machine
        }
        self.configure(**settings)
        self.save()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self.syslog.stop()

    def configure(self, **settings):
        for key, value in settings.items():
            merge = isinstance(value, dict)
            self.settings[key] = self.settings.get(key, {}) | value if merge else value
        self.config.write_text(yaml.safe_dump(self.settings))

    def plug(self, name, report, kind="scsi", *, listed=True, **behaviour):
        """`behaviour` may hold delay, signal, flood, or the report to give when `asleep`."""
        drive = {"name": name, "type": kind, "report": report, "listed": listed, **behaviour}
        self.drives[name, kind if "," in kind else ""] = drive
        self.save()

    def unplug(self, name):
        del self.drives[name, ""]
        self.save()

    def save(self):
        state = {"version": self.version, "scan": self.scan, "drives": list(self.drives.values())}
        (self.folder / "next.json").write_text(json.dumps(state))
        (self.folder / "next.json").replace(self.folder / "drives.json")

    def calls(self, name):
        """The argument lists of smartctl's calls on one device."""
        log = self.folder / "calls"
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [c["arguments"] for c in map(json.loads, lines) if c["arguments"][-1] == name]

    def wait_polls(self, name, count=3):
        target = len(self.calls(name)) + count
        wait_for(lambda: len(self.calls(name)) >= target)

    def start(self, *flags, env=None, **options):
        with (self.folder / "daemon.log").open("a") as log:
            command = [BIN / "smartwatchd", "--config", self.config, *flags]
            environment = {**os.environ, **(env or {})}
            self.process = subprocess.Popen(command, stderr=log, env=environment, **options)
        return self

    @property
    def log(self):
        return (self.folder / "daemon.log").read_text()

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            assert self.process.wait(30) == 0
        assert not self.process or "Traceback" not in self.log, self.log

    def reload(self):
        reloads = self.log.count("reload")
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.log.count("reload") > reloads)

    def once(self, *flags, **options):
        return run("smartwatchd", "--config", self.config, "--once", *flags, **options)

    def ctl(self, *arguments, **options):
        return ctl("--config", self.config, *arguments, **options)

    def status(self):
        """The drives of `status --json`, worst first."""
        return json.loads(self.ctl("status", "--json", expect=None).stdout)["drives"]

    def page(self):
        return fetch(f"http://{self.listen}/metrics")

    def metric(self, name, **labels):
        """The values of the series that have these labels."""
        samples = (s for f in text_string_to_metric_families(self.page()) for s in f.samples)
        return [s.value for s in samples if s.name == name and labels.items() <= s.labels.items()]

    def wait_metric(self, name, values, **labels):
        wait_for(lambda: self.metric(name, **labels) == values)
