"""The counts that only flash has. They tell of damage, but take no part in a drive's identity."""

import re
from collections.abc import Collection

from smartwatchd.drives.possible import only_possible
from smartwatchd.drives.raw import unpack_count
from smartwatchd.drives.reading import Kind, Reading, Sample

SPARE_USED, NVME_SPARE = "spare_used", "available_spare"
NVME_SPARE_THRESHOLD = "available_spare_threshold"
SPARE_IDS = (232, 170)
# Each one's attribute ids, the better first, and the name that smartctl must give it.
FLASH_COUNTS = {
    "program_fails": ((171, 181), "Program_Fail"),
    "erase_fails": ((172, 182), "Erase_Fail"),
    SPARE_USED: (SPARE_IDS, "Avail|Spare"),
}


def flash_counts(reading: Reading, sample: Sample, ignore: Collection[int] = ()) -> dict[str, int]:
    """Of any of the drive's samples. The spare is counted in percentage points."""
    health = only_possible(sample.health)
    if health.get(NVME_SPARE) or (NVME_SPARE in health and _states_spare(reading)):
        return {SPARE_USED: 100 - health[NVME_SPARE]}
    if reading.kind != Kind.SSD or reading.names_guessed:
        return {}
    by_id, counts = {attribute.id: attribute for attribute in sample.attributes}, {}
    for name, number in _ids_of(reading).items():
        if (attribute := by_id.get(number)) is None or number in ignore:
            continue
        if name == SPARE_USED and 0 < (attribute.value or 0) <= 100:
            counts[name] = 100 - (attribute.value or 0)
        elif name != SPARE_USED and attribute.raw is not None:
            counts[name] = unpack_count(number, attribute.raw)
    return only_possible(counts)


def _states_spare(reading: Reading) -> bool:
    """Virtual drives leave both the spare and its threshold at 0."""
    return bool(reading.sample.health.get(NVME_SPARE_THRESHOLD))


def _ids_of(reading: Reading) -> dict[str, int]:
    names = {info.id: info.name for info in reading.attributes if info.id not in reading.misnamed}
    return {
        count: number
        for count, (numbers, name) in FLASH_COUNTS.items()
        for number in reversed(numbers)
        if re.search(name, names.get(number, ""))
    }


def all_counts(reading: Reading, sample: Sample, ignore: Collection[int] = ()) -> dict[str, int]:
    return reading.counters_in(sample) | flash_counts(reading, sample, ignore)
