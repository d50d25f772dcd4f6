"""How much of a flash drive's rated life is used."""

from smartwatchd.drives.reading import Kind, RawAttribute, Reading

_LEFT_IN_VALUE = {(233, "Media_Wearout_Indicator"), (177, "Wear_Leveling_Count")}
_USED_IN_RAW = ("Percent_Lifetime_Remain", "Percent_Lifetime_Used")
_LEFT_IN_EITHER = (
    "SSD_Life_Left",
    "Remaining_Lifetime_Perc",
    "Percent_Life_Remaining",
    "Drive_Life_Remaining%",
)


def percent_used(reading: Reading) -> int | None:
    """Can pass 100. None for hard disks, and for SSDs with no indicator that we know."""
    if "percentage_used" in reading.sample.health:
        return reading.sample.health["percentage_used"]
    return max(wear_attributes(reading).values(), default=None)


def wear_attributes(reading: Reading) -> dict[int, int]:
    """Percent used, by the id of each ATA attribute that states it."""
    if reading.kind != Kind.SSD:
        return {}
    pairs = zip(reading.attributes, reading.sample.attributes, strict=False)
    used = {info.id: _used(info.name, attribute) for info, attribute in pairs}
    return {number: percent for number, percent in used.items() if percent is not None}


def _used(name: str, attribute: RawAttribute) -> int | None:
    value, raw = attribute.value, attribute.raw
    if name in _USED_IN_RAW:
        return raw if raw is not None and raw <= 255 else None
    if not value or value > 100:
        return None
    if name in _LEFT_IN_EITHER:
        # Some controllers pin the normalised value at 100 and count down in the raw one.
        return 100 - (raw if value == 100 and raw and raw < 100 else value)
    return 100 - value if (attribute.id, name) in _LEFT_IN_VALUE else None
