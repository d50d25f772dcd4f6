"""Each source in which a SATA SSD states its wear, read by itself."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from smartwatchd.drives.reading import ENDURANCE, AttributeInfo, Reading

_FORMS_BY_ID_AND_NAME = {
    (177, "Wear_Leveling_Count"): "value_left",
    (230, "Media_Wearout_Indicator"): "value_used",
    (233, "Media_Wearout_Indicator"): "value_left",
}
_LIFE_NAME = re.compile(
    r"SSD_Life_Left(_Perc)?|.*Life(time)?_Remain(ing)?(%|_Percent)?|Lifetime_Left|Remaining_Life"
    r"|.*Remaining_Life(time)?_Perc|Percent_Lifetime_Used|Perc_Rated_Life_Used"
)
_MICRON_LIFE = 202
_LARGEST_STEP = 15  # more between two readings is a reset or a wrap, and shows no direction
_TREND_FROM = 3  # points; some sources wobble by one or two
_ALARMING, _ALARMING_TREND_FROM = 80, 10


class Gauge(NamedTuple):
    """One source. `field` is where the figure came from, as `Reading.drift` names it."""

    attribute: int | None
    used: int
    field: str
    counts_up: bool
    weak: bool = False  # it may well mean something else
    sure: bool = False  # a second field, or its movement, bears it out

    def __str__(self) -> str:
        source = f"attribute {self.attribute}" if self.attribute else "the endurance indicator"
        return f"{source} says {self.used}%"


class _Fields(NamedTuple):
    id: int
    value: int
    raw: int
    raw_falls: bool
    ran_out: bool  # the value was seen to fall, or is under its threshold

    def from_value(self, *, counts_up: bool = False) -> Gauge:
        # Where the two fields add up to 100, either may be the life that is left.
        two_way = abs(self.value + self.raw - 100) <= 1 or self.value == self.raw == 0
        used = self.value if counts_up else 100 - self.value
        return Gauge(self.id, used, f"{self.id}.value", counts_up, weak=two_way)


def _value_left(fields: _Fields) -> Gauge | None:
    """Most stop at 1. Controllers that use the id for something else leave the value at 0."""
    if fields.value == 0:
        return fields.from_value()._replace(weak=False) if fields.ran_out else None
    return fields.from_value() if fields.value <= 100 else None


def _value_used(fields: _Fields) -> Gauge | None:
    """Western Digital and SanDisk. Some pin the value at 100, and count in the raw field alone."""
    if fields.value != 100:
        return fields.from_value(counts_up=True)
    return Gauge(fields.id, fields.raw >> 8 & 0xFF, "", counts_up=True)


def _raw_left(fields: _Fields) -> Gauge | None:
    if fields.raw > 100:
        return None
    return Gauge(fields.id, 100 - fields.raw, f"{fields.id}.raw", False, weak=fields.raw == 0)


def _life(fields: _Fields) -> Gauge | None:
    """The value is the life left. The raw field may repeat it, replace it, or be the life used."""
    value, raw = fields.value, fields.raw
    if fields.id == _MICRON_LIFE:
        if 0 < raw < 1000 and (value + raw) % 256 == 100:  # past 100% used, the value wraps
            return Gauge(fields.id, raw, "", counts_up=True, sure=True)
    elif value == 100 and (1 < raw < 100 or fields.raw_falls):
        gauge = _raw_left(fields)
        return gauge and gauge._replace(weak=True)
    return fields.from_value() if value <= 100 else None


FORMS: Mapping[str, Callable[[_Fields], Gauge | None]] = {
    "value_left": _value_left,
    "value_used": _value_used,
    "raw_left": _raw_left,
    "life": _life,
    "none": lambda _: None,
}


def _form_by_name(info: AttributeInfo) -> str | None:
    if form := _FORMS_BY_ID_AND_NAME.get((info.id, info.name)):
        return form
    return "life" if "Life" in info.name and _LIFE_NAME.fullmatch(info.name) else None


def _listed_forms(reading: Reading) -> dict[str, str]:
    return {source: form for quirk in reading.quirks for source, form in quirk.wear.items()}


def _wear_rows(reading: Reading) -> Iterator[tuple[_Fields, str]]:
    listed = _listed_forms(reading)
    for info, row in reading.rows:
        form = listed.get(str(info.id)) or _form_by_name(info)
        if form and row.value is not None and row.raw is not None:
            raw_falls = reading.drift.get(f"{info.id}.raw", 0) <= -_TREND_FROM
            ran_out = reading.drift.get(f"{info.id}.value", 0) < 0 or info.when_failed == "now"
            yield _Fields(info.id, row.value, row.raw, raw_falls, ran_out), form


def wear_attributes(reading: Reading) -> set[int]:
    return {fields.id for fields, form in _wear_rows(reading) if form != "none"}


def gauges_of(reading: Reading) -> list[Gauge]:
    listed, gauges = _listed_forms(reading), []
    for fields, form in _wear_rows(reading):
        if gauge := FORMS[form](fields):
            guessed = reading.names_guessed and str(fields.id) not in listed
            gauges.append(gauge._replace(weak=gauge.weak or guessed))
    if ENDURANCE in reading.sample.logs and listed.get(ENDURANCE) != "none":
        gauges.append(Gauge(None, reading.sample.logs[ENDURANCE], ENDURANCE, counts_up=True))
    return [_as_it_moves(gauge, reading.drift.get(gauge.field, 0)) for gauge in gauges]


def _as_it_moves(gauge: Gauge, drift: int) -> Gauge:
    """Wear only grows, so a source that seems to recover is being read upside down."""
    growth = drift if gauge.counts_up else -drift
    if gauge.attribute is None:  # the standard fixes its direction, and 255 may mean unknown
        return gauge._replace(sure=growth >= (1 if gauge.used > 100 else _TREND_FROM))
    if growth >= _TREND_FROM:
        return gauge._replace(sure=True)
    upside_down = 100 - gauge.used
    needed = _ALARMING_TREND_FROM if upside_down >= _ALARMING else _TREND_FROM
    if growth <= -needed and upside_down >= 0:
        return gauge._replace(used=upside_down, weak=True)
    return gauge


def drift_between(earlier: Reading, later: Reading) -> dict[str, int]:
    """How far each wear field has moved in all, by small steps. One step alone is no trend."""
    drift, before = dict(earlier.drift), _field_values(earlier)
    for name, number in _field_values(later).items():
        step = number - before.get(name, number)
        if name == ENDURANCE and abs(step) > _LARGEST_STEP:
            drift.pop(name, None)
        elif 0 < abs(step) <= _LARGEST_STEP and (number <= 100 or name == ENDURANCE):
            drift[name] = drift.get(name, 0) + max(1 - _TREND_FROM, min(step, _TREND_FROM - 1))
    return drift


def _field_values(reading: Reading) -> dict[str, int]:
    values = {key: number for key, number in reading.sample.logs.items() if key == ENDURANCE}
    for fields, _ in _wear_rows(reading):
        values |= {f"{fields.id}.value": fields.value, f"{fields.id}.raw": fields.raw}
    return values
