"""Samples cut down to their counters, still undecoded."""

from smartwatchd.drives.raw import COUNTER_IDS, decode_raw
from smartwatchd.drives.reading import HEALTH_COUNTERS, RawAttribute, Sample

_IDS = frozenset(COUNTER_IDS.values())


def counts_of(sample: Sample) -> Sample:
    attributes = (
        RawAttribute(a.id, None, None, a.raw, a.text)
        for a in sample.attributes
        if a.id in _IDS and a.raw is not None
    )
    health = {key: value for key, value in sample.health.items() if key in HEALTH_COUNTERS}
    return Sample(tuple(sorted(attributes)), health)


def filled_counts(counts: Sample, earlier: Sample) -> Sample:
    """`counts`, and those that it lacks as they were."""
    by_id = {attribute.id: attribute for attribute in (*earlier.attributes, *counts.attributes)}
    return Sample(tuple(sorted(by_id.values())), {**earlier.health, **counts.health})


def peak_counts(one: Sample, other: Sample) -> Sample:
    """The higher of each count."""
    rising = sorted((*other.attributes, *one.attributes), key=_count)
    by_id = {attribute.id: attribute for attribute in rising}
    health = {
        key: max(one.health.get(key, 0), other.health.get(key, 0))
        for key in (*one.health, *other.health)
    }
    return Sample(tuple(sorted(by_id.values())), health)


def _count(attribute: RawAttribute) -> int:
    return decode_raw(attribute.id, attribute.raw or 0, attribute.text)
