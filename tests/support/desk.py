"""The inventory by itself: no threads and no store, so a test sets the order of the answers."""

from pathlib import Path

from smartwatchd.config.file import parse_config
from smartwatchd.daemon.setup import prepare
from smartwatchd.drives.address import Address
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.host.place import Place
from smartwatchd.tracking import events, roll_call
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.inventory import Inventory
from smartwatchd.tracking.matching import Answer
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import DriveState, Retirement
from smartwatchd.tracking.status import DriveStatus
from tests.support.bench import DAY, START, parsed

A, B = "TESTDISK-4T_A1", "TESTDISK-4T_B1"
IDLE = NoReading(State.READ, "idle")
EMPTY = NoReading(State.MISSING, "No such device", no_device=True)


def outcome_of(report):
    return parsed(report).outcome if isinstance(report, dict) else report


def dead(serial, model="TESTDISK-4T"):
    """A failure that says whose it is."""
    return NoReading(State.UNREADABLE, "it fails every command", model, serial)


class Desk:
    """`places` is udev's word on each device name, and `pasts` has the stored days by id."""

    def __init__(self, config=""):
        self.now, self.boots, self.config = START + 60.0, 0, config
        self.places, self.pasts = {}, {}
        self.start_empty()

    def __getitem__(self, name):
        return self.roster[name]

    def _setup(self):
        return prepare(parse_config(self.config, Path("config.yaml")))

    def start_empty(self):
        setup = self._setup()
        self.roster = Roster(
            setup.config, setup.criteria, lambda: self.now, lambda name: self.pasts.get(name, ())
        )
        self.inventory = Inventory(self.roster, f"boot {self.boots}")

    def reboot(self):
        self.boots += 1
        self.inventory = Inventory(self.roster, f"boot {self.boots}")

    def reload(self, config):
        self.config = config
        setup = self._setup()
        self.roster.reconfigure(setup.config, setup.criteria)

    def answer(self, device, report, **fields):
        place = self.places.get(device, Place())
        return Answer(Address(f"/dev/{device}"), outcome_of(report), place=place, **fields)

    def begin(self, *devices, after=600):
        """A round whose scan finds these."""
        self.now += after
        self.inventory.keep_only({f"/dev/{device}" for device in devices})
        self.inventory.begin_round()

    def take(self, **reports):
        self.inventory.take([self.answer(*pair) for pair in reports.items()])

    def round(self, after=600, **reports):
        """A whole round. A device that is not given is gone. Returns each row's state by id."""
        self.begin(*reports, after=after)
        self.take(**reports)
        roll_call.conclude(self.inventory)
        return {drive.id: str(drive.sight.state) for drive in self.roster if drive.is_shown}

    def devices(self, name):
        return [path.location.removeprefix("/dev/") for path in self[name].where.paths]

    def status(self, name):
        return DriveStatus(self[name], self.now)

    def keys(self, name):
        """Of the findings that no ack silences."""
        return {finding.key for finding in self.status(name).findings}

    def ack(self, name):
        drive = self[name]
        ack = Ack(self.now, {}).of(drive.concerns(self.now), drive.damage)
        self.roster.grant(name, events.Acknowledged(ack))

    def retire(self, name, *, failed=False):
        self.roster.grant(name, events.Retired(Retirement(self.now, failed)))

    def store_days(self, name, reports):
        """One report a day, up to yesterday."""
        times = [self.now - ago * DAY for ago in range(len(reports), 0, -1)]
        self.pasts[name] = [
            Stored(name, int(time // DAY), time, outcome_of(report).sample)
            for time, report in zip(times, reports, strict=True)
        ]

    def import_past(self, model, serial, reports=()):
        self.roster.add(DriveState(f"{model}_{serial}", model, serial))
        self.store_days(f"{model}_{serial}", reports)
