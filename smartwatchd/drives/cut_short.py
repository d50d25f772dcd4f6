"""What a saved report lacks. With no earlier reading to compare, the report itself must tell."""

from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import Kind, Reading
from smartwatchd.drives.wear import percent_used

_DAMAGE = ("reallocated", "pending", "offline_uncorrectable", "reported_uncorrectable")
_ASK_FOR_ALL = ("-a", "--all", "-x", "--xall")
_LAST_COUNTER, _PAST_WEAR = 198, 241  # attribute ids


def what_is_missing(reading: Reading, document: Node) -> str | None:
    # In such a text, nothing shows that the counters were printed to their end.
    ends_in_counters = document["ends_in_counters"].flag()
    sample = reading.sample
    if reading.protocol == "NVMe":
        has_errors = "media_errors" in (*sample.health, *reading.impossible)
        return None if has_errors else "its count of media errors"
    if reading.protocol == "SCSI":
        if not (sample.health or _keeps_no_counts(reading, document)):
            return "its counts of grown defects and uncorrected errors"
        return "its error counter log" if ends_in_counters else None
    if not sample.attributes:
        return "its attributes, with the counts of damaged sectors"
    last = max(attribute.id for attribute in sample.attributes)
    needs_wear = reading.kind == Kind.SSD and percent_used(reading) is None
    if ends_in_counters and last < (_PAST_WEAR if needs_wear else _LAST_COUNTER):
        return f"its attributes after {last}, which tell of damage and wear"
    if reading.kind == Kind.HDD and reading.counters.keys().isdisjoint(_DAMAGE):
        return "its counts of reallocated, pending and uncorrectable sectors"
    return None


def _keeps_no_counts(reading: Reading, document: Node) -> bool:
    """It was asked for them, as an NVMe drive behind a controller's SCSI translation may be."""
    options = {option.text() for option in document["smartctl"]["argv"].each()}
    asked = document["ends_in_counters"].flag() is False or not options.isdisjoint(_ASK_FOR_ALL)
    return asked and reading.kind != Kind.HDD
