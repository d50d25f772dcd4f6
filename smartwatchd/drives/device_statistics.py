"""The ATA device statistics, which mean the same on every drive that keeps them rightly."""

from smartwatchd.drives.node import Node
from smartwatchd.drives.possible import LARGEST_COUNT
from smartwatchd.drives.reading import ENDURANCE, UNCORRECTABLE

# By page and offset.
_KEPT = {(4, 0x08): UNCORRECTABLE, (7, 0x08): ENDURANCE}
_LARGEST = {UNCORRECTABLE: LARGEST_COUNT, ENDURANCE: 255}


def statistics_of(document: Node) -> dict[str, int]:
    found = {}
    for page in document["ata_device_statistics"]["pages"].each():
        for row in _rows_of(page):
            name = _KEPT.get((page["number"].integer() or 0, row["offset"].integer() or 0))
            value = row["value"].integer(0, _LARGEST[name]) if name else None
            if name and value is not None and row["flags"]["valid"].flag() is not False:
                found[name] = value
    return found


def _rows_of(page: Node) -> list[Node]:
    wanted = any(number == page["number"].integer() for number, _ in _KEPT)
    return page["table"].each() if wanted else []
