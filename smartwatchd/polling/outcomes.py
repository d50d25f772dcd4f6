"""What an answer without data means on this host, given its other addresses. Pure."""

from collections.abc import Collection
from dataclasses import replace

from smartwatchd.drives.address import Address
from smartwatchd.drives.reading import NoReading, State

_UNWATCHED = "the drives behind it are not watched, so list them under `drives` in the config"


def in_context(failure: NoReading, *, may_be_empty: bool, known: Collection[Address]) -> NoReading:
    """`may_be_empty` is for an address that the scan does not list, or a removable drive's."""
    if failure.no_device and may_be_empty:
        return replace(failure, state=State.MISSING)
    if failure.controller and not any(a.slot.startswith(failure.controller) for a in known):
        return replace(failure, state=State.UNREADABLE, cause=f"{failure.cause}; {_UNWATCHED}")
    return failure
