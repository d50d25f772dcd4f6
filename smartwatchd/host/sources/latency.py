"""How long each disk's reads and writes have taken, from the block layer's own counts."""

from smartwatchd.host import sysfs
from smartwatchd.host.sources.base import Machine, Observation, Work


class Latency:
    def __init__(self, machine: Machine) -> None:
        self._sysfs = machine.sysfs

    def read(self, cursor: int | None) -> Observation | None:
        work: dict[str, tuple[Work, Work]] = {}
        for name in self._sysfs.whole_disks():
            fields = sysfs.read(self._sysfs.blocks / name / "stat").split()[:8]
            if len(fields) == 8 and (disk := self._sysfs.disk_named(name)):
                reads, _, read, reading, writes, _, written, writing = map(int, fields)
                own = Work(reads, read, reading), Work(writes, written, writing)
                # Of an NVMe drive's namespaces, the busiest speaks for it.
                work[disk] = max(own, work.get(disk, own), key=_requests)
        return Observation(work=work) if work else None


def _requests(work: tuple[Work, Work]) -> int:
    return sum(part.requests for part in work)
