"""What an answer without data means on this host, given its other addresses. Pure."""

from collections.abc import Collection
from dataclasses import replace

from smartwatchd.drives.address import Address
from smartwatchd.drives.classify import RAID_VOLUME
from smartwatchd.drives.reading import NoReading, Reading, State

_UNWATCHED = (
    "the drives behind it are not watched: they need `-d {},...` under `drives` in the config, "
    "or the service needs raid-controllers.conf (see docs/install.md)"
)


def may_be_volume(outcome: Reading | NoReading, address: Address) -> bool:
    """A RAID volume of a name that we do not know says "passed", and no more."""
    if isinstance(outcome, NoReading) or address.slot or outcome.protocol != "SCSI":
        return False
    return bool(outcome.sample.passed) and not (outcome.has_counts or outcome.attributes_failed)


def as_volume(outcome: Reading | NoReading, raid_type: str) -> Reading | NoReading:
    if not raid_type:
        return outcome
    return NoReading(State.NO_SMART, RAID_VOLUME, outcome.model, outcome.serial, raid_type)


def in_context(
    failure: NoReading, *, may_be_empty: bool, known: Collection[Address], raid_type: str = ""
) -> NoReading:
    """`may_be_empty` is for an address that the scan does not list, or a removable drive's.

    `raid_type` is the kernel's word on the controller, for volumes that their name does not betray.
    """
    if failure.no_device and may_be_empty:
        return replace(failure, state=State.MISSING)
    controller = raid_type or failure.controller
    if failure.state != State.NO_SMART or not controller:
        return failure
    if any(address.slot.startswith(controller) for address in known):
        return failure
    cause = f"{failure.cause}; {_UNWATCHED.format(controller)}"
    return replace(failure, state=State.UNREADABLE, cause=cause)
