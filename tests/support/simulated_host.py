"""Simulated physical drives, and what is true of them, for the state machine to check against."""

from dataclasses import dataclass, field

from smartwatchd.host.place import Place
from tests.support.bench import Bench
from tests.support.reports import DEAD, DYING, hdd, lacking


@dataclass(eq=False)
class Disk:
    serial: str
    names: list[str] = field(default_factory=list)
    mode: str = "awake"  # or asleep, partial, dead
    dying: bool = False
    crc_errors: int = 0
    retired: bool = False
    may_stay_retired: bool = False  # through a short drop-out
    # What the daemon has been given.
    met: bool = False
    read_at: list[str] = field(default_factory=list)
    has_left: bool = False
    gave_counts: bool = False  # in the last poll
    clean_for: float | None = None  # powered seconds of clean counts since it was seen dying

    @property
    def answers(self):
        return bool(self.names) and self.mode != "dead"

    def report(self):
        counts = {197: DYING[197], 198: DYING[198]} if self.dying else {}
        whole = hdd(self.serial, counts | {199: self.crc_errors})
        forms = {"dead": DEAD, "partial": lacking(whole, "ata_smart_attributes")}
        return forms.get(self.mode, whole)


class SimulatedHost(Bench):
    """With `udev`, the kernel knows each device's serial."""

    def __init__(self, folder, config, *, udev):
        self.disks, self.udev = [], udev
        super().__init__(folder, config)

    def disk_at(self, name):
        return next((disk for disk in self.disks if name in disk.names), None)

    def read(self, request):
        report = super().read(request)
        disk = self.disk_at(request.address.name.removeprefix("/dev/"))
        if disk and report.outcome.serial:
            disk.met, disk.read_at = True, list(disk.names)
            disk.gave_counts = disk.mode != "partial"
            if disk.has_left and not disk.may_stay_retired:
                disk.retired = disk.has_left = False
        return report

    def poll_disks(self, after, powered):
        plugged = {name: disk for disk in self.disks for name in disk.names}
        self.drives = {name: plugged[name].report() for name in sorted(plugged)}
        self.asleep = {name for name, disk in plugged.items() if disk.mode == "asleep"}
        if self.udev and (places := {n: Place(serial=d.serial) for n, d in plugged.items()}):
            self.kernel.places = places
            self.service.refresh_places()
        for disk in self.disks:
            disk.gave_counts = False
        self.poll(after, powered=powered)
        for disk in self.disks:
            if disk.retired and not disk.answers:
                disk.has_left = True
            if disk.gave_counts and disk.dying:
                disk.clean_for = -1
            elif disk.clean_for is not None and disk.clean_for >= 0:
                disk.clean_for += powered + 3600  # the most that whole hours can hide
            elif disk.clean_for is not None and disk.gave_counts:
                disk.clean_for = 0
