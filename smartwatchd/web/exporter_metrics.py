"""smartctl_exporter's `smartctl_*` families, under its names and labels.

Its counters are gauges here: prometheus_client would add `_total` to their names.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from smartwatchd.drives import vitals
from smartwatchd.drives.address import Address
from smartwatchd.drives.json_reading import model_of, wide_counter
from smartwatchd.drives.node import Node, thawed
from smartwatchd.drives.possible import is_possible
from smartwatchd.drives.raw import ATTRIBUTE_FLAGS
from smartwatchd.web.metrics_page import escaped, label_text, number_text
from smartwatchd.web.own_metrics import Point

_ATTRIBUTE = "smartctl_device_attribute"
_STATISTIC_FLAGS = ("valid", "normalized", "supports_dsn", "monitored_condition_met")
_NVME_FIELDS = (
    "percentage_used", "available_spare", "available_spare_threshold", "critical_warning",
    "media_errors", "num_err_log_entries",
)  # fmt: skip
_SCSI_CORRECTED = (
    "errors_corrected_by_rereads_rewrites", "errors_corrected_by_eccfast",
    "errors_corrected_by_eccdelayed",
)  # fmt: skip
_NVME_UNIT_BYTES = 512_000

Row = tuple[str, float | None, dict[str, str]]


def version_point(document: Node) -> Point:
    def dotted(version: Node) -> str:
        return ".".join(str(part.integer()) for part in version.each()[:2])

    tool = document["smartctl"]
    labels = {
        "json_format_version": dotted(document["json_format_version"]),
        "smartctl_version": dotted(tool["version"]),
        "svn_revision": tool["svn_revision"].text(),
        "build_info": tool["build_info"].text(),
    }
    return Point("smartctl_version", labels, 1)


def _label(address: Address, document: Node) -> str:
    """By the type in the report, unless that has lost the slot and would fit several drives."""
    reported = Address(address.name, document["device"]["type"].text())
    return reported.label if reported.type and reported.slot == address.slot else address.label


def exporter_points(address: Address, document: Node) -> Iterator[Point]:
    device = _label(address, document)
    parts = (_device, _ata_logs, _statistics, _nvme, _scsi)
    for name, value, labels in (row for part in parts for row in part(document)):
        yield Point(f"smartctl_{name}", {"device": device, **labels}, value)


def _identity(document: Node) -> dict[str, str]:
    plain = ("serial_number", "firmware_version", "scsi_vendor", "scsi_product", "scsi_revision")
    return {
        "interface": document["device"]["type"].text(),
        "protocol": document["device"]["protocol"].text(),
        "model_family": document["model_family"].text() or "unknown",
        "model_name": model_of(document) or "unknown",
        "ata_additional_product_id": document["ata_additional_product_id"].text() or "unknown",
        "ata_version": document["ata_version"]["string"].text(),
        "sata_version": document["sata_version"]["string"].text(),
        "form_factor": document["form_factor"]["name"].text(),
        **{key: document[key].text() for key in (*plain, "scsi_version")},
    }


def _device(document: Node) -> Iterator[Row]:
    hours, minutes = vitals.power_on_hours(document), document["power_on_time"]["minutes"]
    seconds = None if hours is None else hours * 3600 + (minutes.integer(0, 59) or 0) * 60
    yield "device", 1, _identity(document)
    yield "device_smartctl_exit_status", document["smartctl"]["exit_status"].integer(), {}
    yield "device_smart_status", document["smart_status"]["passed"].flag(), {}
    yield "device_nvme_capacity_bytes", document["nvme_total_capacity"].integer(), {}
    yield "device_power_on_seconds", seconds, {}
    yield "device_rotation_rate", document["rotation_rate"].integer(1), {}
    yield "device_power_cycle_count", vitals.power_cycles(document), {}
    for unit in ("blocks", "bytes"):
        yield f"device_capacity_{unit}", document["user_capacity"][unit].integer() or 0, {}
    for kind in ("logical", "physical"):
        size = document[f"{kind}_block_size"].integer() or 0
        yield "device_block_size", size, {"blocks_type": kind}
    for kind in ("max", "current"):
        if speed := document["interface_speed"][kind]:
            units, bits = speed["units_per_second"].integer(), speed["bits_per_unit"].integer()
            yield "device_interface_speed", (units or 0) * (bits or 0), {"speed_type": kind}
    for kind, stated in document["temperature"].items():
        celsius = vitals.temperature(document) if kind == "current" else stated.integer(-273)
        yield "device_temperature", celsius, {"temperature_type": kind}


def _flags(prefix: str, flags: Node, names: tuple[str, ...]) -> dict[str, str]:
    return {
        f"{prefix}_flags_short": flags["string"].text(),
        f"{prefix}_flags_long": ",".join(name for name in names if flags[name].flag()),
    }


def attribute_lines(address: Address, document: Node) -> dict[str, str]:
    """By family. They are most of the page, so they are rendered here, with their labels kept."""
    device, series = escaped(_label(address, document)), dict[str, int]()
    for row in document["ata_smart_attributes"]["table"].each():
        fixed = row.frozen("id", "name", "flags")
        values = row["value"], row["worst"], row["thresh"], row["raw"]["value"]
        for start, value in zip(_attribute_labels(fixed), values, strict=True):
            if (number := value.integer()) is not None:
                series.setdefault(start, number)
    lines = [f'{start},device="{device}"}} {number_text(n)}\n' for start, n in series.items()]
    return {_ATTRIBUTE: "".join(lines)} if lines else {}


@lru_cache(maxsize=512)
def _attribute_labels(fixed: bytes) -> tuple[str, ...]:
    number, name, flags = thawed(fixed)
    labels = _flags("attribute", flags, ATTRIBUTE_FLAGS)
    labels |= {"attribute_name": name.text(), "attribute_id": str(number.integer())}
    return tuple(
        _ATTRIBUTE + label_text({**labels, "attribute_value_type": kind}).removesuffix("}")
        for kind in ("value", "worst", "thresh", "raw")
    )


def _ata_logs(document: Node) -> Iterator[Row]:
    for kind, log in document["ata_smart_error_log"].items():
        yield "device_error_log_count", log["count"].integer() or 0, {"error_log_type": kind}
    for kind, log in document["ata_smart_self_test_log"].items():
        labels = {"self_test_log_type": kind}
        yield "device_self_test_log_count", log["count"].integer() or 0, labels
        yield "device_self_test_log_error_count", log["error_count_total"].integer() or 0, labels
    yield "device_state", document["ata_sct_status"]["device_state"]["value"].integer(), {}
    for kind, limit in document["ata_sct_erc"].items():
        yield "device_erc_seconds", (limit["deciseconds"].integer() or 0) / 10, {"op_type": kind}


def _statistics(document: Node) -> Iterator[Row]:
    def row(table: str, entry: Node, flags: Node) -> Row:
        labels = {"statistic_table": table, "statistic_name": entry["name"].text()}
        labels |= _flags("statistic", flags, _STATISTIC_FLAGS)
        return "device_statistics", entry["value"].integer(-(1 << 63)), labels

    for page in document["ata_device_statistics"]["pages"].each():
        if (table := page["name"].text()) != "Vendor Specific Statistics":
            yield from (row(table, entry, entry["flags"]) for entry in page["table"].each())
    for entry in document["sata_phy_event_counters"]["table"].each():
        yield row("SATA PHY Event Counters", entry, Node({"string": "V---", "valid": True}))


def _possible(name: str, value: int | None) -> int | None:
    return value if value is not None and is_possible(name, value) else None


def _nvme(document: Node) -> Iterator[Row]:
    if log := document["nvme_smart_health_information_log"]:
        yield from (
            (f"device_{key}", _possible(key, wide_counter(log, key)), {}) for key in _NVME_FIELDS
        )
        for way in ("read", "written"):
            key = f"data_units_{way}"
            units = _possible(key, wide_counter(log, key))
            yield f"device_bytes_{way}", units * _NVME_UNIT_BYTES if units else None, {}


def _scsi(document: Node) -> Iterator[Row]:
    defects = document["scsi_grown_defect_list"].integer()
    yield "scsi_grown_defect_list", _possible("grown_defects", defects), {}
    for operation, way in (("read", "read"), ("write", "written")):
        if log := document["scsi_error_counter_log"][operation]:
            yield from ((f"{operation}_{key}", log[key].integer(), {}) for key in _SCSI_CORRECTED)
            lost = _possible("uncorrected", log["total_uncorrected_errors"].integer())
            yield f"{operation}_total_uncorrected_errors", lost, {}
            gigabytes = log["gigabytes_processed"].text().replace(",", ".")  # follows the locale
            if re.fullmatch(r"[0-9]{1,20}(\.[0-9]+)?", gigabytes):
                yield f"device_bytes_{way}", float(gigabytes) * 1e9, {}
