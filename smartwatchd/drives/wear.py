"""How much of a flash drive's rated life is used, by all of its sources together."""

from typing import NamedTuple

from smartwatchd.drives.gauges import Gauge, gauges_of
from smartwatchd.drives.reading import Kind, Reading

NEARLY_WORN, WORN_OUT = 80, 99  # normalised ATA values stop at 1, which is 99% used
_AGREE_WITHIN = 40  # points; sources that go by bytes written and by erases differ this much
_SATURATED = 255
_YOUNG_HOURS = 2000


class Wear(NamedTuple):
    """`used` can pass 100. `doubted` are the sources that say more, and were not believed."""

    used: int | None = None
    believed: tuple[Gauge, ...] = ()
    doubted: tuple[Gauge, ...] = ()


def percent_used(reading: Reading) -> int | None:
    """None for hard disks, and for SSDs with no source that we can believe."""
    return wear_of(reading).used


def wear_of(reading: Reading) -> Wear:
    """The highest figure that the other sources do not speak against."""
    if "percentage_used" in reading.sample.health:
        return Wear(reading.sample.health["percentage_used"])
    if reading.kind != Kind.SSD:
        return Wear()
    hours = reading.sample.power_on_hours
    young = hours is not None and hours < _YOUNG_HOURS
    ranked = tuple(sorted(gauges_of(reading), key=lambda gauge: -gauge.used))
    for index, gauge in enumerate(ranked):
        if _is_credible(gauge, ranked[index + 1 :], young=young):
            return Wear(gauge.used, ranked[index:], ranked[:index])
    return Wear(doubted=ranked)


def _is_credible(top: Gauge, lower: tuple[Gauge, ...], *, young: bool) -> bool:
    if top.sure:
        return True
    if top.attribute is None and top.used == _SATURATED:  # also what firmware gives for "unknown"
        return any(gauge.used >= WORN_OUT for gauge in lower)
    agreeing = [g for g in lower if min(top.used, 100) - g.used <= _AGREE_WITHIN]
    # On a drive that has seen service, a source that is still at 0 is probably stuck.
    against = [g for g in lower if g not in agreeing and (g.used or top.weak or young)]
    if agreeing or against:
        return len(agreeing) >= len(against)
    return not (top.weak and young and top.used >= NEARLY_WORN)
