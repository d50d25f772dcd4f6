"""A Debian guest under QEMU, and the commands that run in it."""

import contextlib
import json
import os
import re
import socket
import subprocess

import pytest

from tests.support.commands import wait_for

CONFIG = "poll_interval: 10s\nrescan_interval: 1h\n"
PATIENCE = 300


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

    def served_drives(self):
        """The same from the API, as `smartwatchctl` takes long to start under emulation."""
        listed = json.loads(self.run("curl -fsS 127.0.0.1:9633/api/v1/drives"))["drives"]
        return {drive["serial"] or drive["device"]: drive for drive in listed}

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
