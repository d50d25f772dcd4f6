"""The ATA, SCSI and NVMe self-test logs as one list, newest first."""

from collections.abc import Container, Iterable, Iterator

from smartwatchd.drives.error_log import LOG_HOURS_WRAP, true_hour
from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import Reading, SelfTest

_RUNNING = 15
_SCSI_ENTRIES = 20


def self_tests(document: Node) -> tuple[SelfTest, ...]:
    return (*_ata(document), *_scsi(document), *_nvme(document))


def standing_failure(tests: Iterable[SelfTest]) -> SelfTest | None:
    """The newest failure, unless a long test has passed since."""
    for test in tests:
        if test.passed is False:
            return test
        if test.passed and test.extended:
            break
    return None


def when_run(test: SelfTest, reading: Reading) -> str:
    """Its power-on hour in words. The ATA log's hours wrap at 16 bits, and SCSI's stop there."""
    if test.hours is None:
        return ""
    if reading.protocol == "SCSI" and test.hours == LOG_HOURS_WRAP - 1:
        return f"at {test.hours:,} power-on hours or later"
    hour = _unwrapped(test, reading) if reading.protocol == "ATA" else None
    return f"at {hour or test.hours:,} power-on hours"


def _unwrapped(wanted: SelfTest, reading: Reading) -> int | None:
    """No test is later than the one that is listed above it."""
    latest = reading.sample.power_on_hours
    for test in reading.self_tests:
        hour = true_hour(test.hours, latest)
        if test is wanted:
            return hour
        latest = latest if hour is None else hour
    return None


def self_test_running(document: Node) -> bool:
    ata = document["ata_smart_data"]["self_test"]["status"]["value"].integer() or 0
    nvme = document["nvme_self_test_log"]["current_self_test_operation"]["value"].integer()
    scsi = document["scsi_self_test_0"]["result"]["value"].integer()
    return ata >> 4 == _RUNNING or scsi == _RUNNING or bool(nvme)


def _passed(result: int, failures: Container[int]) -> bool | None:
    return True if result == 0 else False if result in failures else None


def _ata(document: Node) -> Iterator[SelfTest]:
    log = document["ata_smart_self_test_log"]
    for entry in log["extended"]["table"].each() or log["standard"]["table"].each():
        status = entry["status"]["value"].integer()
        if status is not None and status >> 4 != _RUNNING:
            extended = (entry["type"]["value"].integer() or 0) & 0x7F == 2
            words, hours = entry["status"]["string"].text(), entry["lifetime_hours"].integer()
            yield SelfTest(extended, _passed(status >> 4, range(3, 9)), words, hours)


def _scsi(document: Node) -> Iterator[SelfTest]:
    for index in range(_SCSI_ENTRIES):
        entry = document[f"scsi_self_test_{index}"]
        result = entry["result"]["value"].integer()
        if result is not None and result != _RUNNING:
            extended = entry["code"]["value"].integer() in (2, 6)
            words, hours = entry["result"]["string"].text(), entry["power_on_time"]["hours"]
            yield SelfTest(extended, _passed(result, range(3, 8)), words, hours.integer())


def _nvme(document: Node) -> Iterator[SelfTest]:
    for entry in document["nvme_self_test_log"]["table"].each():
        result = entry["self_test_result"]["value"].integer()
        if result is not None and result != _RUNNING:
            extended = entry["self_test_code"]["value"].integer() == 2
            words, hours = entry["self_test_result"]["string"].text(), entry["power_on_hours"]
            yield SelfTest(extended, _passed(result, range(5, 8)), words, hours.integer())
