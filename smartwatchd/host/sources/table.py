"""Every source, by its key under `sources` in the config."""

from typing import NamedTuple

from smartwatchd.host.sources.base import Source
from smartwatchd.host.sources.btrfs import Btrfs
from smartwatchd.host.sources.kernel_log import KernelLog
from smartwatchd.host.sources.latency import Latency
from smartwatchd.host.sources.md import Md
from smartwatchd.host.sources.scsi_timeouts import ScsiTimeouts
from smartwatchd.host.sources.zfs import Zfs


class Entry(NamedTuple):
    kind: type[Source]
    title: str
    between_rounds: bool = False
    may_go: bool = True  # as arrays do when they are stopped


SOURCES = {
    "kernel_log": Entry(KernelLog, "the kernel log", between_rounds=True, may_go=False),
    "scsi_timeouts": Entry(ScsiTimeouts, "the kernel's count of time-outs"),
    "md": Entry(Md, "md's arrays"),
    "btrfs": Entry(Btrfs, "btrfs's error counts"),
    "latency": Entry(Latency, "the disks' latency"),
    "zfs": Entry(Zfs, "ZFS's pools"),
}
