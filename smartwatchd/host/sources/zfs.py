"""ZFS's pools, from the text of `zpool status`, which has been the same since OpenZFS 0.8."""

import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from smartwatchd.common.text import decode, printable
from smartwatchd.host.sources.base import (
    Array,
    ArrayHealth,
    Counted,
    Machine,
    Member,
    Observation,
    SourceError,
    Trouble,
)

_SECONDS = 20
_FOLDERS = ("usr/local/sbin", "usr/sbin", "sbin", "usr/local/bin", "usr/bin")
_ABSENT = re.compile(r"no pools available|ZFS modules (are not|cannot be auto-)\s?loaded")
_STATES = "ONLINE|DEGRADED|FAULTED|OFFLINE|REMOVED|UNAVAIL|SPLIT|UNKNOWN|AVAIL|INUSE"
_ROW = re.compile(rf"\t( *)(\S.*?) +({_STATES})(?: +(\d+) +(\d+) +(\d+))?(?: +(.*))?")
_CLASS = re.compile(r"\t(logs|cache|spares|special|dedup)\s*")
_SCAN = re.compile(
    r"(resilver|scrub)(?: \(\S+\))? in progress.*?(?:([\d.]+)% done|\nconfig:)", re.S
)
_STAND_INS = ("replacing-", "spare-")
_WORKING = ("ONLINE", "DEGRADED")  # a disk is DEGRADED if it has too many errors but is still used


@dataclass
class _Vdev:
    name: str
    state: str = "ONLINE"
    io_errors: int = 0
    checksum_errors: int = 0
    remark: str = ""
    children: list["_Vdev"] = field(default_factory=list)

    def leaves(self) -> Iterator["_Vdev"]:
        for child in self.children:
            yield from child.leaves()
        if not self.children:
            yield self

    @property
    def is_whole(self) -> bool:
        """A disk that is being resilvered in place of a lost one does not yet hold its data.

        The original comes first, and ZFS dissolves a `replacing` as soon as it is done.
        """
        if not (self.name.startswith(_STAND_INS) and self.children):
            return self.state in _WORKING
        original, *others = self.children
        spares = others if self.name.startswith("spare-") else []
        return original.is_whole or any(s.is_whole and "resilver" not in s.remark for s in spares)

    @property
    def missing(self) -> int:
        places = [self] if self.name.startswith(_STAND_INS) else self.children or [self]
        return len([place for place in places if not place.is_whole])

    @property
    def tolerance(self) -> int:
        if parity := re.match(r"(?:raidz|draid)(\d)", self.name):
            return int(parity[1])
        return len(self.children) - 1 if self.name.startswith("mirror") else 0


class Zfs:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine

    def read(self, cursor: int | None) -> Observation | None:
        folders = os.pathsep.join(str(self._machine.root / folder) for folder in _FOLDERS)
        if (zpool := shutil.which("zpool", path=folders)) is None:
            return None
        # Whole paths with links resolved, and exact counts.
        command = [zpool, "status", "-P", "-L", "-p"]
        finished = self._machine.runner.run("zpool", command, _SECONDS, {"LC_ALL": "C"})
        text, said = decode(finished.stdout), decode(finished.stderr)
        pools = re.split(r"(?m)^ +pool: ", text)[1:]
        if not pools and _ABSENT.search(text + said):
            return None
        if finished.problem or not pools:
            why = finished.problem or f"said: {printable(said or text) or 'nothing'}"
            raise SourceError(f"zpool status {why}")
        found = [self._pool(pool) for pool in pools]
        counted = tuple(count for _, counts in found for count in counts)
        return Observation(counted=counted, arrays=tuple(array for array, _ in found))

    def _pool(self, text: str) -> tuple[Array, list[Counted]]:
        name, classes = printable("zfs:" + text.partition("\n")[0]), _classes(text)
        if not classes:
            raise SourceError(f"zpool status has no devices for {name}")
        members, counted = [], []
        for index, kind in enumerate(classes):
            holds_data = index == 0 or kind.name not in ("cache", "spares")
            for top, leaf in ((vdev, disk) for vdev in kind.children for disk in vdev.leaves()):
                disks = self._disks(leaf)
                usual = index == 0 and leaf.state == "ONLINE"
                group = top.name if holds_data else None
                if leaf.state != "INUSE":  # a spare in use is also listed where it stands in
                    members.append(Member(disks, group, _is_faulted(leaf), usual))
                counted.append(Counted(disks, Trouble.ZFS_IO, leaf.io_errors, name, True))
                counted.append(
                    Counted(disks, Trouble.ZFS_CHECKSUM, leaf.checksum_errors, name, True)
                )
        return Array(name, _health(text, classes), tuple(members)), counted

    def _disks(self, leaf: _Vdev) -> tuple[str, ...]:
        """The name of a disk that ZFS cannot open may be another's by now."""
        if leaf.state in ("UNAVAIL", "REMOVED") or not leaf.name.startswith("/dev/"):
            return ()
        return self._machine.sysfs.disks_under(Path(leaf.name).resolve().name)


def _is_faulted(leaf: _Vdev) -> bool:
    """A label that does not fit means that another disk has taken the name."""
    return leaf.state in ("FAULTED", "DEGRADED") and not re.search(
        "corrupted|label|was ", leaf.remark
    )


def _classes(text: str) -> list[_Vdev]:
    """The pool itself, and then its logs, caches and the like. Each level is indented by two."""
    top = _Vdev("")
    path = [top]
    for line in text.partition("\nconfig:")[2].split("\n"):
        if row := _ROW.fullmatch(line.rstrip()):
            read, written, checksum = (int(count or 0) for count in row.group(4, 5, 6))
            depth, vdev = (
                len(row[1]) // 2,
                _Vdev(row[2], row[3], read + written, checksum, row[7] or ""),
            )
        elif kind := _CLASS.fullmatch(line):
            depth, vdev = 0, _Vdev(kind[1])
        else:
            continue
        del path[depth + 1 :]
        path[-1].children.append(vdev)
        path.append(vdev)
    return top.children


def _vdevs_of(classes: list[_Vdev], *kinds: str) -> list[_Vdev]:
    return [vdev for kind in classes[1:] if kind.name in kinds for vdev in kind.children]


def _health(text: str, classes: list[_Vdev]) -> ArrayHealth:
    """A pool is lost with any vdev that has data, hurt or not, but it outlives its log."""
    vital = [*classes[0].children, *_vdevs_of(classes, "special", "dedup")]
    missing = sum(vdev.missing for vdev in (*vital, *_vdevs_of(classes, "logs")))
    margin = min((max(vdev.tolerance - vdev.missing, 0) for vdev in vital), default=0)
    running = re.search(r"(?m)^ state: (ONLINE|DEGRADED)", text) is not None
    scan = _SCAN.search(text)
    activity = {"resilver": "rebuilding", "scrub": "being scrubbed"}[scan[1]] if scan else ""
    progress = float(scan[2]) / 100 if scan and scan[2] else None
    return ArrayHealth("zfs", missing, margin, running, activity, progress)
