"""I/O errors, time-outs and resets in /dev/kmsg.

Only the kernel can write with facility 0, and each record has a number, so none counts twice.
A device's own strings do appear in messages, so each pattern matches from the start.
"""

import io
import os
import re
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from smartwatchd.host.sources.base import Logged, Machine, Observation, SourceError, Trouble
from smartwatchd.host.sysfs import Sysfs

T = TypeVar("T")

_RECORD = re.compile(rb"[0-7],(\d{1,20}),(\d{1,20}),[^;]{0,80};(.{0,400})")
_MOST_READS, _RECORD_BYTES, _MOST_NAMES = 20_000, 8192, 4096
_OLDEST_SECONDS = 14 * 86400

_BLOCK_ERROR = re.compile(
    r"(?:\w+: )?(?P<kind>[a-zA-Z/ ]+) error, dev (?P<disk>[\w-]{1,20}), sector \d+"
    r"(?: op 0x\w+:\((?P<operation>\w+)\))?"
)
_RETRIED = "retried"  # on another path, if there is one
_BLOCK_TROUBLES: dict[str, str] = {
    "critical medium": Trouble.MEDIUM,
    "I/O": _RETRIED,
    "critical target": Trouble.IO,
    "protection": Trouble.IO,
    "timeout": _RETRIED,
    "device offline": _RETRIED,
    "recoverable transport": Trouble.LINK,
}
_DATA_OPERATIONS = (None, "READ", "WRITE", "FLUSH", "ZONE_APPEND")  # others may be unsupported
_SENSE = re.compile(r"sd [\d:]+ \[(\w{1,20})\] (?:tag#\d+ )?Sense Key : (\w+ ?\w*)")
# A kernel that was built without the keys' names gives their numbers.
_BAD_MEDIUM, _UNSUPPORTED = ("Medium Error", "0x3"), ("Illegal Request", "0x5")
_LOCKED_OR_EJECTED = ("Data Protect", "0x7", "Unit Attention", "0x6")
_NEW_DISK = re.compile(
    r"(?:sd [\d:]+|virtio_blk \w+:) \[(\w{1,20})\] \d+ \d+-byte logical blocks"
    r"|nvme (nvme\d{1,6}): pci function"
)
_ATA = re.compile(r"(ata\d{1,6})(?:\.(\d\d))?: (.*)")
# smartctl's own commands, such as SMART and READ LOG EXT, are none of these.
_ATA_DATA_COMMAND = re.compile(r"failed command: (?:(?:READ|WRITE) (?!LOG|NATIVE|BUFFER)|FLUSH)")
_ATA_CRC = re.compile(r"(?:SError|error): \{.*(?:BadCRC|ICRC|10B8B|Dispar|Handshk)")
_ATA_TROUBLES = {"bus": Trouble.LINK, "crc": Trouble.LINK_CRC, "timeout": Trouble.TIMEOUT}
# Queue 0 is for commands such as smartctl's.
_NVME_TIMEOUT = re.compile(r"nvme (nvme\d{1,6}): I/O .*QID [1-9]\d* timeout, aborting")
_NVME_RESET = re.compile(
    r"nvme (nvme\d{1,6}): (?:I/O .*QID [1-9]\d* timeout, reset controller|controller is down)"
)
_OF_ARRAYS = ("md/raid", "md: ", "BTRFS error", "BTRFS warning")


class KernelLog:
    def __init__(self, machine: Machine) -> None:
        self._path, self._messages = machine.root / "dev/kmsg", _Messages(machine.sysfs)
        self._file: io.FileIO | None = None
        self._rest = b""
        self._last = -1  # what was taken before a read failed is still to be summed up

    def read(self, cursor: int | None) -> Observation | None:
        self._last = max(self._last, -1 if cursor is None else cursor)
        is_backlog = self._file is None  # the log's clock drifts, so later ones are taken as new
        try:
            for line in self._lines():
                if (record := _RECORD.match(line)) and int(record[1]) > self._last:
                    self._last = int(record[1])
                    ago = max(time.monotonic() - int(record[2]) / 1e6, 0) if is_backlog else 0
                    if ago < _OLDEST_SECONDS:
                        self._messages.take(record[3].decode(errors="replace"), ago)
        except FileNotFoundError:
            return None
        except OSError as error:
            self._file = None
            needs = "; that takes CAP_SYSLOG" if isinstance(error, PermissionError) else ""
            raise SourceError(f"{self._path}: {error.strerror}{needs}") from error
        seen = self._messages.summed_up()
        return replace(seen, cursor=self._last if seen.stirring else cursor)

    def _lines(self) -> Iterator[bytes]:
        if self._file is None:
            self._file = io.FileIO(os.open(self._path, os.O_RDONLY | os.O_NONBLOCK))
        for _ in range(_MOST_READS):
            try:
                data = self._file.read(_RECORD_BYTES)
            except BrokenPipeError:  # records were overwritten; it goes on with the oldest left
                continue
            if not data:
                return
            *lines, rest = (self._rest + data).split(b"\n")
            self._rest = rest[:_RECORD_BYTES]
            yield from lines


def _remember(known: dict[str, T], name: str, value: T) -> None:
    if name in known or len(known) < _MOST_NAMES:
        known[name] = value


class _Messages:
    """One failed request takes several messages, of which one is counted.

    Those of different disks mingle, above all when one cause hits several.
    """

    def __init__(self, sysfs: Sysfs) -> None:
        self._sysfs = sysfs
        self._counts: Counter[tuple[str, str, bool]] = Counter()
        self._stirring = False
        self._ago = 0.0  # of the message in hand
        self._first_ago: dict[tuple[str, str, bool], float] = {}  # of each count
        self._senses: dict[str, str] = {}  # of the request that is about to fail, by disk
        self._incidents: dict[str, set[str]] = {}  # what libata said of each port's last exception
        self._arrived: set[str] = set()  # disks that took their names since the last sum

    def take(self, message: str, ago: float) -> None:
        self._ago = ago
        if error := _BLOCK_ERROR.match(message):
            self._block_error(error)
        elif sense := _SENSE.match(message):
            _remember(self._senses, sense[1], sense[2].strip())
        elif ata := _ATA.match(message):
            self._ata(ata[1], ata[2] or "00", ata[3])
        elif new := _NEW_DISK.match(message):
            self._name_reused(new[1] or new[2])
        elif nvme := _NVME_TIMEOUT.match(message):
            self._count(nvme[1], Trouble.TIMEOUT)
        elif nvme := _NVME_RESET.match(message):
            self._count(nvme[1], Trouble.RESET)
        elif message.startswith(_OF_ARRAYS):
            self._stirring = True

    def _block_error(self, error: re.Match[str]) -> None:
        name, trouble = error["disk"], _BLOCK_TROUBLES.get(error["kind"])
        sense = self._senses.pop(name, None)
        if sense in _BAD_MEDIUM:
            trouble = Trouble.MEDIUM
        elif sense in _LOCKED_OR_EJECTED:
            trouble = None
        elif sense in _UNSUPPORTED and error["kind"] == "critical target":
            trouble = None  # such as a flush, on many USB bridges
        if trouble and error["operation"] in _DATA_OPERATIONS:
            self._count(name, trouble)

    def _ata(self, port: str, device: str, text: str) -> None:
        """Hot-plug and waking up reset the link too, but fail no read or write."""
        incident = self._incidents.get(port, set())
        if text.startswith("exception "):
            incident = set()
        elif _ATA_CRC.match(text):
            incident.add("crc")
        elif _ATA_DATA_COMMAND.match(text):
            incident.add("data")
        elif text.startswith("cmd ") and "(ATA bus error)" in text:
            incident.add("bus")
        elif text.startswith("cmd ") and "(timeout)" in text:
            incident.add("timeout")
        for sign, trouble in _ATA_TROUBLES.items():
            if {"data", sign} <= incident and trouble not in incident:
                incident.add(trouble)
                self._count(f"{port}.{device}", trouble)
        _remember(self._incidents, port, incident)

    def _count(self, name: str, trouble: str) -> None:
        self._stirring = True
        if (key := (name, trouble, False)) in self._counts or len(self._counts) < _MOST_NAMES:
            if key not in self._counts:
                self._first_ago[key] = self._ago
            self._counts[key] += 1

    def _name_reused(self, disk: str) -> None:
        """Of the disks that have left a name, only the first can be one that we knew."""
        for name, trouble, gone in list(self._counts):
            if not gone and self._disk(name) == disk:
                errors = self._counts.pop((name, trouble, False))
                if disk not in self._arrived:
                    self._counts[name, trouble, True] = errors
        if len(self._arrived) < _MOST_NAMES:
            self._arrived.add(disk)

    def _disk(self, name: str) -> str | None:
        """What is stacked on a disk only repeats its errors."""
        if name.startswith("ata"):
            port, _, device = name.partition(".")
            return self._sysfs.disk_on_port(port, int(device or 0))
        return self._sysfs.disk_named(name)

    def summed_up(self) -> Observation:
        """What was counted since the last call, and whether anything of note was said."""
        for left in [name for name in self._arrived if not self._sysfs.has(name)]:
            self._name_reused(left)
        counts, first_ago, stirring = self._counts, self._first_ago, self._stirring
        self._counts, self._first_ago, self._stirring = Counter(), {}, False
        arrived, self._arrived = frozenset(self._arrived), set()
        self._senses = {}  # their errors may never have been logged
        logged = []
        for (name, kind, gone), errors in counts.items():
            disk, trouble = self._blamed(name, kind)
            if disk:
                ago, has_left = first_ago.get((name, kind, gone), 0.0), not self._sysfs.has(disk)
                logged.append(Logged(disk, trouble, errors, gone or has_left, ago))
        return Observation(tuple(logged), stirring=stirring, arrived=arrived)

    def _blamed(self, name: str, kind: str) -> tuple[str | None, Trouble]:
        """A request that fails on one path is the link's fault, until it has failed on all."""
        if kind != _RETRIED:
            return self._disk(name), Trouble(kind)
        if self._sysfs.is_multipath(name):
            return next(iter(self._sysfs.disks_under(name)), None), Trouble.IO
        return self._disk(name), Trouble.LINK if self._sysfs.has_other_paths(name) else Trouble.IO
