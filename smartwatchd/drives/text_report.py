"""Turn a text report into the document that `smartctl --json` would have printed."""

import logging
import os
import re
from typing import Any

from smartwatchd.drives.raw import ATTRIBUTE_FLAGS, shown_number
from smartwatchd.drives.text_layout import (
    FAILURE_MESSAGE,
    attribute_table,
    clean_lines,
    ends_in_counters,
    fields_of,
)
from smartwatchd.drives.text_logs import Document, device_statistics, error_logs, self_test_logs

# Importing pySMART changes the locale and the logger class of the whole process. Undo both.
_language, _logger_class = os.environ.get("LANG"), logging.getLoggerClass()
from pySMART.interface import AtaAttributes, NvmeAttributes, SCSIAttributes  # noqa: E402

logging.setLoggerClass(_logger_class)
os.environ.pop("LANG", None)
os.environ.update({"LANG": _language} if _language else {})

_NVME_FIELDS = {
    "Critical Warning": ("criticalWarning", "critical_warning"),
    "Available Spare": ("availableSpare", "available_spare"),
    "Available Spare Threshold": ("availableSpareThreshold", "available_spare_threshold"),
    "Percentage Used": ("percentageUsed", "percentage_used"),
    "Data Units Read": ("dataUnitsRead", "data_units_read"),
    "Data Units Written": ("dataUnitsWritten", "data_units_written"),
    "Power Cycles": ("powerCycles", "power_cycles"),
    "Power On Hours": ("powerOnHours", "power_on_hours"),
    "Unsafe Shutdowns": ("unsafeShutdowns", "unsafe_shutdowns"),
    "Media and Data Integrity Errors": ("integrityErrors", "media_errors"),
    "Error Information Log Entries": ("errorEntries", "num_err_log_entries"),
}
_NOT_READY = re.compile(r"sense_key=2 asc=(\w{1,2}) ascq=(\w{1,2})")  # in the trace of `-r ioctl`
_WAITS_TO_START = (("4", "2"), ("4", "11"))


class TextReportError(Exception):
    """The text is no single smartctl report."""


def document_from_text(text: str) -> Document:
    lines = clean_lines(text)
    if len([line for line in lines if "START OF INFORMATION SECTION" in line]) > 1:
        raise TextReportError("this holds reports of several drives")
    fields = fields_of(lines)
    try:
        health = _ata(lines) or _nvme(fields) or _scsi(lines, fields)
    except (ValueError, IndexError) as error:
        raise TextReportError(f"a number in the report is damaged: {error}") from error
    identity, messages = _identity(fields, lines), _messages(lines)
    if not (health or identity["model_name"] or messages or identity["smart_status"]):
        if "json_format_version" in text:
            raise TextReportError("this is not plain JSON; save what `smartctl -x --json` prints")
        raise TextReportError(f"not a smartctl report: it starts {' '.join(lines[:2])[:60]!r}")
    protocol = _protocol(health, fields)
    return {
        "smartctl": _tool(lines, messages),
        "device": {"protocol": protocol},
        "ends_in_counters": ends_in_counters(lines),
        **identity,
        **_sizes(fields),
        **health,
        **self_test_logs(lines, protocol),
    }


def _messages(lines: list[str]) -> list[str]:
    senses = [sense.groups() for sense in map(_NOT_READY.search, lines) if sense]
    return [line for line in lines if FAILURE_MESSAGE.search(line)] + [
        f"the drive is not ready, with sense code 0x{code:0>2}/0x{qualifier:0>2}"
        for code, qualifier in senses[-1:]
        if (code, qualifier) not in _WAITS_TO_START
    ]


def _first(fields: dict[str, str], *names: str) -> str | None:
    return next((fields[name] for name in names if fields.get(name)), None)


def _protocol(health: Document, fields: dict[str, str]) -> str:
    if "nvme_smart_health_information_log" in health or "model number" in fields:
        return "NVMe"
    return "ATA" if "ata_smart_attributes" in health or "device model" in fields else "SCSI"


def _tool(lines: list[str], messages: list[str]) -> Document:
    text = "\n".join(lines)
    version = re.search(r"^smartctl (\d{1,2})\.(\d{1,2})", text, re.M)
    build = re.search(r"^smartctl .* r(\d+) \[.*\] (.+)", text, re.M)
    status = 0
    if messages or "device is NOT READY" in text:
        status = 2
    elif re.search("A mandatory SMART command failed|Read SMART Data failed", text):
        status = 4
    return {
        "version": [int(part) for part in version.groups()] if version else [],
        "svn_revision": build and build[1],
        "build_info": build and build[2],
        "messages": [{"string": message} for message in messages],
        "exit_status": status,
    }


def _identity(fields: dict[str, str], lines: list[str]) -> Document:
    scsi_model = " ".join(filter(None, (fields.get("vendor"), fields.get("product"))))
    support = " ".join(line for line in lines if line.startswith("SMART support is"))
    rotation, known = fields.get("rotation rate", ""), fields.get("device is")
    wide_name = _first(fields, "lu wwn device id", "logical unit id") or ""
    wide_name = "0x" + wide_name.replace(" ", "").removeprefix("0x")
    return {
        "model_name": _first(fields, "device model", "model number") or scsi_model,
        "model_family": fields.get("model family"),
        "scsi_vendor": fields.get("vendor"),
        "scsi_product": fields.get("product"),
        "scsi_revision": fields.get("revision"),
        "scsi_version": fields.get("compliance"),
        "form_factor": {"name": fields.get("form factor")},
        "serial_number": fields.get("serial number"),
        "firmware_version": fields.get("firmware version"),
        "logical_unit_id": wide_name if re.fullmatch("0x[0-9a-f]+", wide_name) else None,
        "rotation_rate": 0 if "Solid State" in rotation else shown_number(rotation),
        "device_type": {"name": fields.get("device type")},
        "in_smartctl_database": known and known.startswith("In "),
        "smart_support": {
            "available": "Unavailable" not in support if support else None,
            "enabled": "Disabled" not in support,
        },
        "smart_status": _status(fields),
    }


def _sizes(fields: dict[str, str]) -> Document:
    names = ("user capacity", "namespace 1 size/capacity", "total nvm capacity")
    capacity = shown_number(_first(fields, *names))
    block = shown_number(_first(fields, "logical block size", "sector size", "sector sizes"))
    return {
        "user_capacity": {"bytes": capacity, "blocks": capacity and block and capacity // block},
        "logical_block_size": block,
        "physical_block_size": shown_number(fields.get("physical block size")),
    }


def _status(fields: dict[str, str]) -> Document:
    if (said := fields.get("smart health status", "")) not in ("", "O"):  # or it was cut off
        return {"passed": True} if said == "OK" else {"passed": False, "scsi": _exception(said)}
    said = fields.get("smart overall-health self-assessment test result", "")
    return {"passed": said == "PASSED"} if said.startswith(("PASSED", "FAILED")) else {}


def _exception(said: str) -> Document:
    sense = re.fullmatch(r"(.*?) ?\[asc=([0-9a-f]{1,2}), ?ascq=([0-9a-f]{1,2})\]", said)
    if sense is None:
        return {"ie_string": said}
    return {"ie_string": sense[1], "asc": int(sense[2], 16), "ascq": int(sense[3], 16)}


def _ata(lines: list[str]) -> Document:
    parsed = AtaAttributes(iter(attribute_table(lines))).legacyAttributes
    table = {attribute.num: _attribute(attribute) for attribute in parsed if attribute}
    if not table:
        return {}
    attributes = {"ata_smart_attributes": {"table": list(table.values())}}
    return attributes | error_logs(lines) | device_statistics(lines)


def _attribute(attribute: Any) -> Document:
    state, failed = attribute.__getstate__(), attribute.when_failed.lower()
    flags = [bool(attribute.flags >> bit & 1) for bit in range(len(ATTRIBUTE_FLAGS))]
    letters = "".join(letter if on else "-" for letter, on in zip("POSRCK", flags, strict=True))
    return {
        "id": attribute.num,
        "name": attribute.name,
        "value": attribute.value_int,
        "worst": shown_number(str(state["worst"])),
        "thresh": attribute.thresh,
        "when_failed": "now" if "now" in failed else "past" if "past" in failed else "",
        "flags": {"string": letters, **dict(zip(ATTRIBUTE_FLAGS, flags, strict=True))},
        "raw": {"value": _packed(attribute.raw), "string": attribute.raw},
    }


def _packed(text: str) -> int | None:
    """Put the raw field back together where its rendering shows all of it."""
    if words := re.fullmatch(r"(\d{1,5}) (\d{1,5}) (\d{1,5})", text):
        return int(words[1]) << 32 | int(words[2]) << 16 | int(words[3])
    if words := re.fullmatch(r"(\d{1,5}) \((\d{1,5}) (\d{1,5})\)", text):
        return int(words[2]) << 32 | int(words[3]) << 16 | int(words[1])
    return shown_number(text)


def _nvme(fields: dict[str, str]) -> Document:
    if "critical warning" not in fields:
        return {}
    present = {name: keys for name, keys in _NVME_FIELDS.items() if _is_whole(fields, name)}
    # pySMART reads the size in brackets too, and that follows the locale.
    lines = [f"{name}:  {fields[name.lower()].split()[0]}" for name in present]
    parsed = NvmeAttributes(iter(["SMART/Health Information (NVMe Log 0x02)", *lines, ""]))
    log = {key: getattr(parsed, theirs) for theirs, key in present.values()}
    return {
        "nvme_smart_health_information_log": log,
        "power_on_time": {"hours": log.get("power_on_hours")},
        "power_cycle_count": log.get("power_cycles"),
        "temperature": {
            "current": shown_number(fields.get("temperature")),
            "op_limit_max": shown_number(fields.get("warning comp. temp. threshold")),
        },
    }


def _is_whole(fields: dict[str, str], name: str) -> bool:
    """A spare of 100% that was cut off at 10 would look like trouble."""
    text = fields.get(name.lower(), "")
    return "%" in text if name.startswith("Available") else bool(text)


def _scsi(lines: list[str], fields: dict[str, str]) -> Document:
    wanted = r"Elements in grown|Percentage used endurance|Accumulated (start-stop|power on time)"
    counts = [re.sub(r"(?<=minutes \d)(\d*):.*", r"\1", s) for s in lines if re.match(wanted, s)]
    found = SCSIAttributes(iter(counts), abridged=True).diagnostics
    temperature = shown_number(fields.get("current drive temperature"))
    errors = dict(filter(None, map(_error_counters, lines)))
    if not (counts or errors or temperature):
        return {}
    text = "\n".join(lines)
    powered = re.search(r"number of hours powered up = (\d{1,9})", text)
    pending = re.search(r"Pending defect count: ?(\d{1,9})", text)
    return {
        "scsi_grown_defect_list": found.Reallocated_Sector_Ct,
        "scsi_pending_defects": {"count": pending and int(pending[1])},
        "scsi_percentage_used_endurance_indicator": _used(found.Life_Left),
        "scsi_start_stop_cycle_counter": {"accumulated_start_stop_cycles": found.Start_Stop_Cycles},
        "scsi_error_counter_log": errors,
        "has_error_counter_log": "error counter log" in fields,
        "power_on_time": {"hours": found.Power_On_Hours or (powered and int(powered[1]))},
        "temperature": {
            "current": temperature,
            "drive_trip": shown_number(fields.get("drive trip temperature")),
        },
    }


def _used(life_left: int | None) -> int | None:
    return None if life_left is None else 100 - life_left


def _error_counters(line: str) -> tuple[str, Document] | None:
    row = re.fullmatch(r"(read|write|verify): ?(\d+) (\d+) (\d+) \d+ \d+ ([\d.,]+) (\d+)", line)
    return row and (
        row[1],
        {
            "errors_corrected_by_eccfast": int(row[2]),
            "errors_corrected_by_eccdelayed": int(row[3]),
            "errors_corrected_by_rereads_rewrites": int(row[4]),
            "gigabytes_processed": row[5],
            "total_uncorrected_errors": int(row[6]),
        },
    )
