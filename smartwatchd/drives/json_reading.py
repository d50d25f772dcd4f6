"""Pick a `Reading` out of smartctl's JSON, across the layouts of 7.0 to 7.5."""

import re
from functools import lru_cache

from smartwatchd.drives import vitals
from smartwatchd.drives.device_statistics import statistics_of
from smartwatchd.drives.error_log import bad_reads_in, error_counts, logged_errors
from smartwatchd.drives.node import Node, thawed
from smartwatchd.drives.possible import only_possible
from smartwatchd.drives.reading import AttributeInfo, ExitBit, Kind, RawAttribute, Reading, Sample
from smartwatchd.drives.self_test_log import self_test_running, self_tests

_NVME_FIELDS = (
    "critical_warning",
    "available_spare",
    "available_spare_threshold",
    "percentage_used",
    "media_errors",
    "num_err_log_entries",
    "data_units_read",
    "data_units_written",
    "unsafe_shutdowns",
)
_SEEK_ERROR_RATE, _SPIN_RETRIES = 7, 10


def reading_from(document: Node) -> Reading:
    rows = _attribute_rows(document)
    infos = tuple(_info(number, row) for number, row in rows.items())
    protocol = _protocol(document)
    health = _nvme_health(document["nvme_smart_health_information_log"]) | _scsi_health(document)
    sample = _sample(document, rows, health)
    return Reading(
        model=model_of(document),
        serial=document["serial_number"].text() or None,
        protocol=protocol,
        kind=_kind(document, protocol, infos),
        sample=sample,
        attributes=infos,
        names_guessed=document["in_smartctl_database"].flag() is False,
        firmware=_first_text(document, "firmware_version", "scsi_revision", "revision"),
        capacity=document["user_capacity"]["bytes"].integer(1)
        or document["nvme_total_capacity"].integer(1),
        world_wide_name=_world_wide_name(document),
        temperature_limit=vitals.temperature_limit(document),
        health_note=document["smart_status"]["scsi"]["ie_string"].text(),
        sense=_sense(document),
        self_tests=self_tests(document),
        self_test_running=self_test_running(document),
        bad_reads=bad_reads_in(document, sample.power_on_hours),
        errors=logged_errors(document, sample.power_on_hours),
        exit_status=exit_status(document),
        impossible=tuple(name for name in health if name not in sample.health),
    )


def model_of(document: Node) -> str | None:
    parts = (
        _first_text(document, "scsi_vendor", "vendor"),
        _first_text(document, "scsi_product", "product"),
    )
    joined = " ".join(filter(None, parts))
    return _first_text(document, "model_name", "scsi_model_name") or joined or None


def _first_text(document: Node, *keys: str) -> str | None:
    return next((text for key in keys if (text := document[key].text())), None)


def _protocol(document: Node) -> str:
    if document["nvme_smart_health_information_log"]:
        return "NVMe"
    if document["ata_smart_attributes"]:
        return "ATA"
    return document["device"]["protocol"].text()


def _kind(document: Node, protocol: str, infos: tuple[AttributeInfo, ...]) -> Kind:
    if protocol == "NVMe":
        return Kind.NVME
    if (rotation := document["rotation_rate"].integer()) is not None:
        return Kind.HDD if rotation else Kind.SSD
    # Drives from before 2008 do not state a rotation rate.
    names = " ".join([model_of(document) or "", *(info.name for info in infos)])
    if re.search("SSD|Wear|NAND|Erase", names):
        return Kind.SSD
    moving_parts = {_SEEK_ERROR_RATE, _SPIN_RETRIES} & {info.id for info in infos}
    return Kind.HDD if moving_parts or document["scsi_grown_defect_list"] else Kind.UNKNOWN


def _attribute_rows(document: Node) -> dict[int, Node]:
    rows: dict[int, Node] = {}
    for row in document["ata_smart_attributes"]["table"].each():
        if number := row["id"].integer(1, 255):
            rows.setdefault(number, row)
    return rows


def _raw(number: int, row: Node) -> RawAttribute:
    field = row["raw"]
    raw, text = field["value"].integer(0, 1 << 64), field["string"].text()
    value, worst = row["value"].integer(0, 255), row["worst"].integer(0, 255)
    return RawAttribute(number, value, worst, raw, "" if text == str(raw) else text)


def _info(number: int, row: Node) -> AttributeInfo:
    info, is_judged = _stated_info(number, row.frozen("name", "thresh", "flags", "when_failed"))
    if info.threshold and not is_judged and row["value"].integer(1, min(info.threshold, 253)):
        return info._replace(when_failed="now")
    return info


@lru_cache(maxsize=512)
def _stated_info(number: int, frozen: bytes) -> tuple[AttributeInfo, bool]:
    """Also whether the report says if it has failed. Drives of one model share the result."""
    name, threshold, flags, when_failed = thawed(frozen)
    prefailure = bool(flags["prefailure"].flag())
    info = AttributeInfo(
        number, name.text(), threshold.integer(0, 255), prefailure, when_failed.text()
    )
    return info, bool(when_failed)


def _sample(document: Node, rows: dict[int, Node], health: dict[str, int]) -> Sample:
    tool = document["smartctl"]
    version = ".".join(str(part.integer()) for part in tool["version"].each()[:2])
    says_failing = exit_status(document) & ExitBit.FAILING
    return Sample(
        attributes=tuple(_raw(number, row) for number, row in rows.items()),
        health=only_possible(health),
        temperature=vitals.temperature(document),
        power_on_hours=vitals.power_on_hours(document),
        power_cycles=vitals.power_cycles(document),
        passed=False if says_failing else document["smart_status"]["passed"].flag(),
        source=f"{version} {tool['drive_database_version']['string'].text()}".strip(),
        logs=statistics_of(document) | error_counts(document),
    )


def exit_status(document: Node) -> int:
    return document["smartctl"]["exit_status"].integer(0, 255) or 0


def _sense(document: Node) -> tuple[int, ...]:
    exception = document["smart_status"]["scsi"]
    code, qualifier = exception["asc"].integer(0, 255), exception["ascq"].integer(0, 255)
    return () if code is None else (code, qualifier or 0)


def wide_counter(log: Node, key: str) -> int | None:
    """Past 64 bits, only the byte list beside an NVMe counter is exact."""
    if octets := log[f"{key}_le"].each()[:16]:
        return int.from_bytes(bytes(octet.integer(0, 255) or 0 for octet in octets), "little")
    return (log[f"{key}_s"] or log[key]).integer()


def _nvme_health(log: Node) -> dict[str, int]:
    fields = {key: wide_counter(log, key) for key in _NVME_FIELDS} if log else {}
    return {key: value for key, value in fields.items() if value is not None}


def _scsi_health(document: Node) -> dict[str, int]:
    errors = document["scsi_error_counter_log"]
    pending = document["scsi_pending_defects"] or document["pending_defects"]  # before 7.3
    fields = {
        "grown_defects": document["scsi_grown_defect_list"],
        "pending_defects": pending["count"],
        "percentage_used": document["scsi_percentage_used_endurance_indicator"],
    }
    for operation in ("read", "write", "verify"):
        fields[f"{operation}_uncorrected"] = errors[operation]["total_uncorrected_errors"]
    return {key: value for key, node in fields.items() if (value := node.integer()) is not None}


def _world_wide_name(document: Node) -> str | None:
    naa, oui, number = (document["wwn"][key].integer() for key in ("naa", "oui", "id"))
    if naa is None or oui is None or number is None:
        return document["logical_unit_id"].text() or None
    return f"0x{naa:x}{oui:06x}{number:09x}"
