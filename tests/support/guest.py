"""A Debian guest under QEMU, with smartwatchd put there by `make install`. It takes root."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.commands import ROOT, wait_for

PACKAGES = (
    "systemd,systemd-sysv,udev,dbus,kmod,smartmontools,rsyslog,python3,python3-venv,make,mdadm,"
    "fdisk,lvm2,btrfs-progs,curl,linux-image-amd64,prometheus-node-exporter-collectors"
)
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "smartwatchd-tests"
CONFIG = "poll_interval: 10s\nrescan_interval: 1h\n"
PATIENCE = 300
_QUIET = (
    "smartmontools.service", "prometheus-node-exporter.service", "timers.target", "getty.target",
    "e2scrub_reap.service", "mdmonitor.service", "openipmi.service", "systemd-logind.service",
)  # fmt: skip
# Runs each line that arrives on the second serial port as a shell command.
_AGENT = """
import json, os, subprocess, tty
port = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(port)
out = open(port, "w", buffering=1, closefd=False)
print("null", file=out)
for line in open(port):
    done = subprocess.run(json.loads(line), shell=True, text=True, errors="replace",
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    print(json.dumps([done.returncode, done.stdout]), file=out)
"""
_AGENT_UNIT = (
    "[Service]\nExecStart=/usr/bin/python3 /agent.py\n[Install]\nWantedBy=multi-user.target\n"
)


def missing_tools():
    tools = [t for t in ("qemu-system-x86_64", "debootstrap", "mke2fs") if not shutil.which(t)]
    return tools + ["root"] * (os.geteuid() != 0)


def _run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def _base_system():
    base = CACHE / hashlib.sha256(PACKAGES.encode()).hexdigest()[:12]
    if not (base / ".complete").exists():
        shutil.rmtree(base, ignore_errors=True)
        base.mkdir(parents=True)
        listed = ("apt-get", "indextargets", "--format", "$(REPO_URI)")
        mirrors = _run(*listed, "Codename: bookworm", "Origin: Debian").split()[:1]
        _run(
            "debootstrap", "--variant=minbase", f"--include={PACKAGES}", "bookworm", base, *mirrors
        )
        shutil.rmtree(base / "var/cache/apt/archives")
        (base / ".complete").touch()
    return base


def build_image(folder):
    """All that can be done on the host is, because emulation is slow."""
    root = folder / "root"
    _run("cp", "-a", _base_system(), root)
    shutil.copytree(ROOT, root / "src", ignore=shutil.ignore_patterns(".*", "__pycache__"))
    for_guest = ("--python-version=3.11", "--only-binary=:all:", "--dest", root / "wheels")
    _run(sys.executable, "-m", "pip", "download", *for_guest, root / "src", "hatchling")
    offline = {"PATH": "/usr/sbin:/usr/bin", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/wheels"}
    inside = (shutil.which("chroot"), root)
    _run(*inside, "make", "-C", "/src", "install", env=offline)
    (root / "etc/smartwatchd/config.yaml").write_text(CONFIG)
    (root / "agent.py").write_text(_AGENT)
    (root / "etc/systemd/system/agent.service").write_text(_AGENT_UNIT)
    _run(*inside, "systemctl", "enable", "agent", env=offline)
    _run(*inside, "systemctl", "mask", *_QUIET, env=offline)
    _run("mke2fs", "-q", "-t", "ext4", "-L", "root", "-d", root, folder / "root.img", "3G")
    for name in ("vmlinuz", "initrd.img"):
        shutil.copy(next((root / "boot").glob(f"{name}-*")), folder / name)
    shutil.rmtree(root)
    return folder


class Guest:
    def __init__(self, link):
        self._link = link
        assert json.loads(link.readline()) is None

    def attempt(self, command):
        """The exit status and the output."""
        self._link.write(json.dumps(command) + "\n")
        self._link.flush()
        return json.loads(self._link.readline())

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"{command}\n{output}"
        return output

    def reboot(self):
        self._link.write(json.dumps("systemctl reboot; sleep 300") + "\n")
        self._link.flush()
        while self._link.readline().strip() != "null":
            pass

    def drives(self, prefix=""):
        """By serial, or else by device."""
        _, output = self.attempt(f"{prefix} smartwatchctl status --json")
        return {drive["serial"] or drive["device"]: drive for drive in json.loads(output)["drives"]}

    def wait_output(self, command, pattern):
        outputs = []

        def matches():
            outputs.append(self.attempt(f"sleep 1; {command}")[1])
            return re.search(pattern, outputs[-1])

        try:
            return wait_for(matches, PATIENCE)
        except AssertionError:
            log = self.run("journalctl -u smartwatchd -n 30 --no-pager; dmesg | tail -n 30")
            pytest.fail(f"no {pattern!r} in:\n{outputs[-1]}\n{log}")

    def wait_metric(self, pattern):
        return self.wait_output("curl -s 127.0.0.1:9633/metrics | grep ^smartwatch_", pattern)

    def wait_log(self, pattern):
        return self.wait_output("grep smartwatchd /var/log/syslog", pattern)

    def reconfigure(self, text):
        self.run(f"printf '{text}' > /etc/smartwatchd/config.yaml && systemctl reload smartwatchd")


def _drive_options(folder, devices):
    options = ["-device", "ahci,id=ahci"]
    for number, device in enumerate(devices):
        image = folder / f"drive{number}.img"
        image.touch()
        os.truncate(image, 256 << 20)
        device, _, backend = device.partition(" ")
        backend = (backend or "file={}").format(image)
        options += ["-drive", f"if=none,id=d{number},format=raw,cache=unsafe,{backend}"]
        options += ["-device", f"{device},drive=d{number}"]
    return options


@contextlib.contextmanager
def booted(image, folder, devices):
    """`devices` are QEMU -device strings, each of which gets a small empty drive.

    After a space may come that drive's options, with {} for its file. The image is not changed.
    """
    ours, theirs = socket.socketpair()
    command = [
        *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "max", "-m", "1536"),
        *("-display", "none", "-nic", "none", "-serial", f"file:{folder / 'console.log'}"),
        *("-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-serial", "chardev:agent"),
        *("-kernel", image / "vmlinuz", "-initrd", image / "initrd.img"),
        *("-append", "root=LABEL=root rw console=ttyS0 quiet panic=-1"),
        *("-drive", f"if=virtio,format=raw,snapshot=on,file={image / 'root.img'}"),
        *_drive_options(folder, devices),
    ]
    with ours, subprocess.Popen(command, pass_fds=[theirs.fileno()]) as qemu:
        theirs.close()
        ours.settimeout(600)
        try:
            yield Guest(ours.makefile("rw"))
        finally:
            qemu.kill()
