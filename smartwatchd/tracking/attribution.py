"""Put what the sources say of kernel names down to drives. Pure."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from smartwatchd.drives.makers import family_of
from smartwatchd.host.sources.base import Logged, Observation, Trouble
from smartwatchd.tracking.host_record import AT_ONCE_SECONDS, Errors, Membership, Total
from smartwatchd.tracking.pace import Paced
from smartwatchd.tracking.state import DriveState

_ONE_CAUSE_FROM = 3  # drives


@dataclass
class Heard:
    """Of one drive, in one look."""

    errors: list[Errors] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)
    memberships: list[Membership] = field(default_factory=list)


class Attribution:
    """`owners` has the drive that is known to be at each disk's name, and `former` the last one."""

    def __init__(
        self, owners: Mapping[str, DriveState], former: Mapping[str, str], boot: str
    ) -> None:
        self.heard: defaultdict[str, Heard] = defaultdict(Heard)
        self._owners, self._former, self._boot = owners, former, boot

    def _drive_of(self, disks: Collection[str]) -> str | None:
        """A volume that spans several drives speaks of none of them."""
        names = {self._owners[disk].id if disk in self._owners else None for disk in disks}
        return names.pop() if len(names) == 1 else None

    def take_logged(self, source: str, logged: Iterable[Logged]) -> list[Logged]:
        """Returns those whose drive is not known yet.

        Whatever is under way fails when a disk is pulled, so only its medium errors count then.
        """
        waiting = []
        for entry in logged:
            drive = self._owners.get(entry.disk)
            errors = Errors(source, entry.trouble, entry.errors, ago=entry.ago)
            if entry.gone:
                if entry.trouble == Trouble.MEDIUM and entry.disk in self._former:
                    self.heard[self._former[entry.disk]].errors.append(errors)
            elif drive is None:
                waiting.append(entry)
            else:
                self.heard[drive.id].errors.append(errors)
        return waiting

    def take(self, source: str, observation: Observation) -> None:
        parts: defaultdict[tuple[str, Trouble, str, bool], list[int]] = defaultdict(list)
        for counted in observation.counted:
            if name := self._drive_of(counted.disks):
                parts[name, counted.trouble, counted.array, counted.since_boot].append(
                    counted.total
                )
        for (name, trouble, scope, since_boot), totals in parts.items():
            boot = self._boot if since_boot else ""
            total = Total(source, trouble, scope, sum(totals), boot, len(totals))
            self.heard[name].totals.append(total)
        for array in observation.arrays:
            for member in array.members:
                alone = self._drive_of(member.disks) is not None
                membership = Membership(source, array.name, member.group, member.faulted and alone)
                for name in {self._owners[d].id for d in member.disks if d in self._owners}:
                    self.heard[name].memberships.append(membership)

    def paced(self, observations: Collection[Observation]) -> dict[str, Paced]:
        """Peers are in the same arrays, and of one model: a shingled disk is slow beside others."""
        arrays, unusual = defaultdict(list), set()
        for array in (array for seen in observations for array in seen.arrays):
            for member in array.members:
                for name in {self._owners[d].id for d in member.disks if d in self._owners}:
                    arrays[name].append(array.name)
                    if array.health.activity or not member.has_usual_load:
                        unusual.add(name)
        paced: dict[str, Paced] = {}
        for disk, work in (item for seen in observations for item in seen.work.items()):
            if (drive := self._owners.get(disk)) and drive.id not in paced:
                names = sorted(
                    {*arrays[drive.id], *drive.where.place.arrays, drive.preferences.array or ""}
                    - {""}
                )
                is_testing = drive.reading is not None and drive.reading.self_test_running
                comparable = names and drive.model and not is_testing and drive.id not in unusual
                likeness = (family_of(drive.model or ""), *names) if comparable else None
                paced[drive.id] = Paced(work, likeness)
        return paced


def in_trouble_together(drives: Iterable[DriveState], now: float) -> list[str]:
    """The ids of drives whose fresh errors probably have one cause, if there are enough.

    A dying drive can stall its neighbours. So if only one was faulted, its trouble stays its own.
    """
    records = {drive.id: drive.host for drive in drives}
    onsets = [(time, name) for name, host in records.items() for time in host.fresh_onsets(now)]
    names: set[str] = set()
    for start in {time for time, _ in onsets}:
        at_once = {name for time, name in onsets if 0 <= time - start <= AT_ONCE_SECONDS}
        if len(at_once) >= _ONE_CAUSE_FROM:
            names |= at_once
    faulted = {name for name in names if any(m.faulted for m in records[name].memberships)}
    return sorted(names - faulted if len(faulted) == 1 else names)
