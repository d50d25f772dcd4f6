"""The drive's own word on its health, at the level that it means: worn, a warning, or failing."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.heat import NVME_HEAT_BIT, is_temperature, says_only_hot
from smartwatchd.detect.rules.wear import is_only_worn, worn_attributes
from smartwatchd.drives.reading import Part, Reading

_FAILING, _WORN = "the drive says that it is failing", "the drive says that it is worn out"
_RELIABILITY = 4
NVME_WARNINGS = {
    1: ("spare", "spare blocks are below their threshold"),
    _RELIABILITY: ("reliability", "reliability is degraded"),
    8: ("read_only", "it has gone read-only"),
    16: ("backup", "its power-loss backup has failed"),
    32: ("persistent_memory", "its persistent memory is unreliable"),
}
_SCSI_WARNING, _SCSI_ENDURANCE, _SCSI_TEST = 0x0B, (0x5D, 0x73), (0x5D, 0xFF)
# A failed background test or scan, a cache that may lose data, a head taken out of use.
_SCSI_WARNINGS_OF_ITSELF = (0x03, 0x04, 0x05, 0x06, 0x07, 0x14)


def own_verdict(case: Case) -> Iterator[Finding]:
    reading = case.reading
    bits = reading.sample.health.get("critical_warning", 0) & ~NVME_HEAT_BIT
    if bits:
        yield from _nvme(reading, bits)
    elif reading.sample.passed is False and not says_only_hot(reading):
        yield _scsi(reading) if reading.sense else _plain(reading)


def _nvme(reading: Reading, bits: int) -> Iterator[Finding]:
    """Each warning is a finding of its own, so that one more is news."""
    past_its_life = reading.sample.health.get("percentage_used", 0) >= 100
    for bit in (1 << place for place in range(bits.bit_length()) if bits >> place & 1):
        claim, why = NVME_WARNINGS.get(bit, (f"{bit:#04x}", f"warning bit {bit:#04x} is set"))
        topic, level, text = Topic.HEALTH, Level.CRITICAL, f"{_FAILING}: {why}"
        if bits == _RELIABILITY and past_its_life and is_only_worn(reading):
            topic, level, text = Topic.WEAR, Level.WARNING, f"{_WORN}, with no errors so far"
        yield Finding(f"verdict.{bit}", topic, level, text, source=Part.HEALTH_LOG, claims=(claim,))


def _scsi(reading: Reading) -> Finding:
    """Only sense code 0x5d predicts a failure."""
    code, qualifier = reading.sense
    claim = reading.sense_code
    key, topic, level, says = "verdict", Topic.HEALTH, Level.CRITICAL, _FAILING
    if reading.sense == _SCSI_ENDURANCE and is_only_worn(reading):
        key, topic, level, says = "verdict.worn", Topic.WEAR, Level.WARNING, _WORN
    elif code == _SCSI_WARNING or reading.sense == _SCSI_TEST:
        level = Level.WARNING if qualifier in _SCSI_WARNINGS_OF_ITSELF else Level.WATCH
        key, topic, says = f"verdict.{claim}", Topic.NOTICE, "the drive gives a warning"
    text = f"{says}: {reading.health_note} (sense code {claim})"
    return Finding(key, topic, level, text, source=Part.VERDICT, claims=(claim,))


def _plain(reading: Reading) -> Finding:
    """An ATA drive gives no reason, but the attributes under their thresholds show it."""
    failing = [i for i in reading.attributes if i.when_failed == "now"]
    causes = {i.id for i in failing if i.prefailure} or {
        i.id for i in failing if not is_temperature(i)
    }
    claims = tuple(map(str, sorted(causes))) or ("verdict",)
    key, topic, level = "verdict", Topic.HEALTH, Level.CRITICAL
    text = f"{_FAILING}: {reading.health_note}" if reading.health_note else _FAILING
    if causes and causes <= worn_attributes(reading) and is_only_worn(reading):
        key, topic, level, text = "verdict.worn", Topic.WEAR, Level.WARNING, _WORN
    return Finding(key, topic, level, text, source=Part.VERDICT, claims=claims)
