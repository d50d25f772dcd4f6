"""What a saved report lacks. With no earlier reading to compare, the report itself must tell."""

from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import Kind, Reading
from smartwatchd.drives.wear import percent_used

_DAMAGE = ("reallocated", "pending", "offline_uncorrectable", "reported_uncorrectable")
_ASK_FOR_ALL = ("-a", "--all", "-x", "--xall")
_LAST_COUNTER, _PAST_WEAR = 198, 241  # attribute ids


def what_is_missing(reading: Reading, document: Node) -> str | None:
    sample = reading.sample
    if reading.protocol == "NVMe":
        has_errors = "media_errors" in (*sample.health, *reading.impossible)
        return None if has_errors else "its count of media errors"
    if reading.protocol == "SCSI":
        return _missing_of_scsi(reading, document)
    if not sample.attributes:
        return "its attributes, with the counts of damaged sectors"
    last = max(attribute.id for attribute in sample.attributes)
    needs_wear = reading.kind == Kind.SSD and percent_used(reading) is None
    if document["ends_in_counters"].flag() and last < (_PAST_WEAR if needs_wear else _LAST_COUNTER):
        return f"its attributes after {last}, which tell of damage and wear"
    if reading.kind == Kind.HDD and reading.counters.keys().isdisjoint(_DAMAGE):
        return "its counts of reallocated, pending and uncorrectable sectors"
    return None


def _missing_of_scsi(reading: Reading, document: Node) -> str | None:
    """`smartctl -A` leaves the error counter log out, so only one that breaks off is missed."""
    is_open = document["ends_in_counters"].flag()
    if is_open and document["has_error_counter_log"].flag():
        return "the rest of its error counter log"
    options = {option.text() for option in document["smartctl"]["argv"].each()}
    was_asked = is_open is False or not options.isdisjoint(_ASK_FOR_ALL)
    is_translated = (reading.model or "").startswith("NVMe ")  # controllers pass on only its wear
    keeps_none = (was_asked and reading.kind != Kind.HDD) or (
        is_translated and reading.sample.health
    )
    if reading.counters or keeps_none:
        return None
    return "its counts of grown defects and uncorrected errors"
