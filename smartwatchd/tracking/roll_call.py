"""What only a whole round can show: who is missing, and which two rows are one drive."""

from collections.abc import Collection

from smartwatchd.drives import identity
from smartwatchd.drives.reading import State
from smartwatchd.tracking import events
from smartwatchd.tracking.inventory import Inventory
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import DriveState


def _unaccounted(roster: Roster) -> list[DriveState]:
    """Drives that should be at some address, and are at none."""
    return [drive for drive in roster if drive.where.last and not drive.preferences.excluded]


def just_gone(roster: Roster) -> set[str]:
    """Those that have lost their last address, and are not yet called missing."""
    return {drive.id for drive in _unaccounted(roster) if drive.sight.state != State.MISSING}


def doubtful_sleepers(inventory: Inventory) -> Collection[str]:
    """Locations where a drive that we cannot find may be asleep under a new name."""
    sought = [d for d in _unaccounted(inventory.roster) if d.reading and not d.has_left]
    if not sought:
        return ()
    just_went = any(drive.sight.state != State.MISSING for drive in sought)
    return [
        drive.where.paths[0].location
        for drive in inventory.roster
        if drive.where.paths and drive.sight.state == State.ASLEEP
        if drive.reading is None or (just_went and not inventory.is_sure_of(drive))
    ]


def conclude(inventory: Inventory) -> None:
    """Every address has answered, so a drive at none of them is missing."""
    roster = inventory.roster
    for drive in _unaccounted(roster):
        # A sleeper that we never read may be the newcomer, under another name.
        renamed = drive.sight.state == State.ASLEEP and inventory.has_newcomer
        if drive.reading is None and (renamed or drive.sight.state == State.NO_SMART):
            roster.remove(drive.id)
        else:
            roster.apply(drive.id, events.Absent(inventory.has_rebooted(drive)))
    for name in inventory.read_in_round():
        if roster.get(name):
            _absorb_doubles(inventory, roster[name])


def _absorb_doubles(inventory: Inventory, drive: DriveState) -> None:
    """Two paths that once differed by too much were taken for twins. The first row stays."""
    roster = inventory.roster
    for other in roster.with_serial(drive.serial):
        later = (other.first_seen, other.id) > (drive.first_seen, drive.id)
        if later and inventory.was_read(other.id) and _is_double(other, drive):
            roster.remove(other.id)
            for path in other.where.paths:
                roster.apply(drive.id, events.Reached(path))


def _is_double(other: DriveState, drive: DriveState) -> bool:
    one, two = drive.reading, other.reading
    if one is None or two is None or other.verdict.level > drive.verdict.level:
        return False
    return (
        one.model == two.model and one.counters == two.counters and identity.two_paths(one, two, {})
    )
