"""Samples cut down to their counters, still undecoded."""

from dataclasses import replace

from smartwatchd.drives.flash_counts import (
    FLASH_COUNTS,
    NVME_SPARE,
    NVME_SPARE_THRESHOLD,
    SPARE_IDS,
)
from smartwatchd.drives.raw import COUNTER_IDS, decode_raw
from smartwatchd.drives.reading import HEALTH_COUNTERS, RawAttribute, Reading, Sample

_IDS = frozenset(COUNTER_IDS.values()).union(*(ids for ids, _ in FLASH_COUNTS.values()))
_HEALTH = HEALTH_COUNTERS | {NVME_SPARE}


def counts_of(sample: Sample) -> Sample:
    attributes = (
        RawAttribute(a.id, a.value, None, 0)
        if a.id in SPARE_IDS
        else RawAttribute(a.id, None, None, a.raw, a.text)
        for a in sample.attributes
        if a.id in _IDS and a.raw is not None
    )
    health = {key: value for key, value in sample.health.items() if key in _HEALTH}
    return Sample(tuple(sorted(attributes)), health)


def with_counts_only(reading: Reading) -> Reading:
    """The spare's threshold stays, as it tells whether the spare is a count."""
    counts, health = counts_of(reading.sample), reading.sample.health
    if NVME_SPARE_THRESHOLD in health:
        threshold = {NVME_SPARE_THRESHOLD: health[NVME_SPARE_THRESHOLD]}
        counts = replace(counts, health={**counts.health, **threshold})
    return replace(reading, sample=counts)


def filled_counts(counts: Sample, earlier: Sample) -> Sample:
    """`counts`, and those that it lacks as they were."""
    by_id = {attribute.id: attribute for attribute in (*earlier.attributes, *counts.attributes)}
    return Sample(tuple(sorted(by_id.values())), {**earlier.health, **counts.health})


def peak_counts(one: Sample, other: Sample) -> Sample:
    """The higher of each count, and the lower spare."""
    rising = sorted((*other.attributes, *one.attributes), key=_count)
    by_id, health = {attribute.id: attribute for attribute in rising}, dict(other.health)
    for key, value in one.health.items():
        worse = min if key == NVME_SPARE else max
        health[key] = worse(value, health.get(key, value))
    return Sample(tuple(sorted(by_id.values())), health)


def _count(attribute: RawAttribute) -> int:
    if attribute.id in SPARE_IDS:
        return -(attribute.value or 255)
    return decode_raw(attribute.id, attribute.raw or 0, attribute.text)
