"""Serve made-up disks to the real smartctl, through redirect.c."""

import functools
import shlex
import shutil
import socketserver
import struct
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from smartwatchd.drives.smartctl import find_smartctl

_COMMAND = struct.Struct("16sI")

needs_real_smartctl = pytest.mark.skipif(
    not (find_smartctl("smartctl") and shutil.which("cc")), reason="needs smartctl and cc"
)


@functools.cache
def _library():
    folder = tempfile.TemporaryDirectory()
    path, source = Path(folder.name, "redirect.so"), Path(__file__).with_name("redirect.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", path, source, "-ldl"], check=True)
    return path, folder  # which lasts as long as the cache holds it


class _Link(socketserver.StreamRequestHandler):
    def handle(self):
        while command := self.rfile.read(_COMMAND.size):
            cdb, wanted = _COMMAND.unpack(command)
            data, sense = self.server.disk.answer(cdb)
            data = data[:wanted]
            self.wfile.write(struct.pack("II", len(data), len(sense)) + data + sense)


class Shelf:
    """`smartctl` is the path of the real program, in a wrapper that lets it see only this shelf."""

    def __init__(self):
        self._folder, self._servers = tempfile.TemporaryDirectory(), []
        self._dev = Path(self._folder.name)
        self.smartctl, self._log = self._dev / "wrapper", self._dev / "calls"
        self.smartctl.write_text(
            f'#!/bin/sh\necho "$*" >> {self._log}\nexport MADE_UP_DEV={self._dev}\n'
            f'LD_PRELOAD={_library()[0]} exec {find_smartctl("smartctl")} "$@"\n'
        )
        self.smartctl.chmod(0o755)

    def plug(self, name, disk):
        server = socketserver.ThreadingUnixStreamServer(str(self._dev / name), _Link)
        server.disk = disk
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        self._servers.append(server)
        return disk

    def run(self, arguments):
        return subprocess.run([self.smartctl, *shlex.split(arguments)], capture_output=True).stdout

    def calls(self):
        """The arguments of each call on a disk since this was last asked."""
        lines = self._log.read_text().splitlines()
        self._log.write_text("")
        return [line for line in lines if "--scan" not in line]

    def close(self):
        for server in self._servers:
            server.shutdown()
            server.server_close()
        self._folder.cleanup()
