"""The drive's own word that it is failing."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.heat import NVME_HEAT_BIT, says_only_hot
from smartwatchd.drives.reading import Part

_FAILING = "the drive says that it is failing"
_NVME_WARNINGS = {
    1: "spare blocks are below their threshold",
    4: "reliability is degraded",
    8: "it has gone read-only",
    16: "its power-loss backup has failed",
    32: "its persistent memory is unreliable",
}


def own_verdict(case: Case) -> Iterator[Finding]:
    """Each NVMe warning is a finding of its own, so that one more is news."""
    reading = case.reading
    bits = reading.sample.health.get("critical_warning", 0) & ~NVME_HEAT_BIT
    for bit in (1 << place for place in range(bits.bit_length()) if bits >> place & 1):
        why = _NVME_WARNINGS.get(bit, f"warning bit {bit:#x} is set")
        text = f"{_FAILING}: {why}"
        yield Finding(f"verdict.{bit}", Topic.HEALTH, Level.CRITICAL, text, source=Part.HEALTH_LOG)
    if not bits and reading.sample.passed is False and not says_only_hot(reading):
        text = f"{_FAILING}: {reading.health_note}" if reading.health_note else _FAILING
        yield Finding("verdict", Topic.HEALTH, Level.CRITICAL, text, source=Part.VERDICT)
