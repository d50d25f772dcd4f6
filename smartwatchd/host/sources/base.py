"""What every source is given, and what it gives. Disks have the names of `Sysfs`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple, Protocol

from smartwatchd.common.process import Runner
from smartwatchd.host.sysfs import Sysfs
from smartwatchd.host.udev import Udev


class Trouble(StrEnum):
    MEDIUM = "medium_errors"
    IO = "io_errors"
    TIMEOUT = "timeouts"
    RESET = "resets"
    LINK = "link_errors"
    LINK_CRC = "link_crc_errors"
    MD_CORRECTED = "md_corrected_sectors"
    BTRFS_IO = "btrfs_io_errors"
    BTRFS_CHECKSUM = "btrfs_checksum_errors"
    ZFS_IO = "zfs_io_errors"
    ZFS_CHECKSUM = "zfs_checksum_errors"
    FAULTED = "faults"
    SLOW = "slow"
    SHARED = "shared"  # any of the others, on many drives at once


class Logged(NamedTuple):
    """Errors since the last look. If `gone`, the disk that had them has since left that name.

    The first of them was `ago` seconds before this look, if that is known to be long.
    """

    disk: str
    trouble: Trouble
    errors: int
    gone: bool = False
    ago: float = 0.0


class Counted(NamedTuple):
    """A running total. One that is `since_boot` starts from zero, and others outlive a boot."""

    disks: tuple[str, ...]
    trouble: Trouble
    total: int
    array: str = ""
    since_boot: bool = False


class Member(NamedTuple):
    """Members of one `group` stand in for each other. A spare or a cache has none."""

    disks: tuple[str, ...]
    group: str | None = ""
    faulted: bool = False
    has_usual_load: bool = True


@dataclass(frozen=True)
class ArrayHealth:
    """`margin` is how many more members it is sure to survive the loss of."""

    source: str
    missing: int = 0
    margin: int = 0
    running: bool = True
    activity: str = ""  # such as "rebuilding"
    progress: float | None = None
    assembled: bool = True


class Array(NamedTuple):
    name: str
    health: ArrayHealth
    members: tuple[Member, ...]


class Work(NamedTuple):
    """A disk's reads or its writes, as running totals."""

    requests: int
    sectors: int
    milliseconds: int


@dataclass(frozen=True)
class Observation:
    """`cursor` is handed back after a restart. With `stirring`, the other sources are asked too.

    `arrived` has the names that a disk has taken since the last look.
    """

    logged: tuple[Logged, ...] = ()
    counted: tuple[Counted, ...] = ()
    arrays: tuple[Array, ...] = ()
    work: Mapping[str, tuple[Work, Work]] = field(default_factory=dict)
    cursor: int | None = None
    stirring: bool = False
    arrived: frozenset[str] = frozenset()


class SourceError(Exception):
    """It is there, and cannot be read."""


class Machine(NamedTuple):
    udev: Udev
    runner: Runner

    @property
    def sysfs(self) -> Sysfs:
        return self.udev.sysfs

    @property
    def root(self) -> Path:
        return self.sysfs.root.parent


class Source(Protocol):
    def __init__(self, machine: Machine) -> None: ...

    def read(self, cursor: int | None) -> Observation | None:
        """None if the host has no such thing. It may block, and must wake no disk."""
        ...
