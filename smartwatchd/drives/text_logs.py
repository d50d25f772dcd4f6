"""The self-test logs, error logs and device statistics of a text report, in the JSON's layout."""

import re
from typing import Any

from smartwatchd.drives.raw import shown_number

Document = dict[str, Any]

_SELF_TEST = re.compile(
    r"#? ?\d+ (?P<kind>(?:Back|Fore)ground \w+|\w+ (?:offline|captive)|Vendor \(\w+\)"
    r"|Offline|Default|Short|Extended) (?P<status>[A-Z].*?) (?:\d+% |(?:-|\d+) (?=\S+ \S+ \[))?"
    r"(?P<hours>\d+|NOW) (?:-|0x\w+|\d+)( .*)?"
)
_TEST_RUNNING = re.compile(
    r"Self-test execution status: \( ?2[45]\d\)|Self-test status: \w+ self-test in progress"
)
_RUNNING, _FAILED, _ABORTED = 15, 7, 1
_ERROR_LOG = re.compile(r"SMART (Extended Comprehensive )?Error Log Version")
_ERROR_COUNT = re.compile(r"(?:ATA|Device) Error Count: (\d{1,9})|No Errors Logged")
_ERROR = re.compile(r"Error (\d{1,9}) (?:\[\d+\] )?occurred at disk power-on lifetime: (\d{1,9})")
# Before smartctl 6.5 the page is decimal, and there are no flags.
_STATISTIC = re.compile(
    r"(?P<page>0x[0-9a-f]{2}|\d{1,3}) (?P<offset>0x[0-9a-f]{3}) \d (?P<value>-?\d{1,20})~? "
    r"(?:[-N][-D][-C]\+? )?(?P<name>.+)"
)


def self_test_logs(lines: list[str], protocol: str) -> Document:
    """All are given in the ATA layout, which can say all that is needed of them."""
    tables: dict[str, list[Document]] = {}
    log = "standard"
    for line in lines:
        if line.startswith(("SMART Extended Self-test Log", "SMART Self-test log")):
            log = "extended" if "Extended" in line else "standard"
        elif row := _SELF_TEST.fullmatch(line):
            tables.setdefault(log, []).append(_self_test(row))
    newest = tables["standard"][0]["status"]["value"] if "standard" in tables else 0
    running = any(map(_TEST_RUNNING.match, lines)) or (
        protocol == "SCSI" and newest >> 4 == _RUNNING
    )
    return {
        "ata_smart_self_test_log": {log: {"table": rows} for log, rows in tables.items()} or None,
        "ata_smart_data": {"self_test": {"status": {"value": _RUNNING << 4 if running else 0}}},
    }


def _self_test(row: re.Match[str]) -> Document:
    return {
        "type": {"value": 2 if re.search("Extended|long", row["kind"]) else 1},
        "status": {"value": _result_code(row["status"]) << 4, "string": row["status"]},
        "lifetime_hours": shown_number(row["hours"]),
    }


def _result_code(status: str) -> int:
    if "in progress" in status:
        return _RUNNING
    if status in ("Completed", "Completed without error"):
        return 0
    return _FAILED if re.search("(?i)fail|damage|fatal|unknown error", status) else _ABORTED


def error_logs(lines: list[str]) -> Document:
    logs: dict[str, Document] = {}
    log: Document = {"table": []}
    for line in (line for line in lines if "Error" in line):
        if header := _ERROR_LOG.match(line):
            log = logs.setdefault("extended" if header[1] else "summary", {"table": []})
        elif count := _ERROR_COUNT.match(line):
            log.setdefault("count", int(count[1] or 0))
        elif error := _ERROR.match(line):
            log["table"].append({"error_number": int(error[1]), "lifetime_hours": int(error[2])})
        elif " Error: " in line and log["table"]:
            log["table"][-1].setdefault("error_description", line[line.index("Error: ") :])
    return {"ata_smart_error_log": logs} if logs else {}


def device_statistics(lines: list[str]) -> Document:
    """With the hours and temperatures that smartctl copies from them to the top level."""
    pages: dict[int, list[Document]] = {}
    for row in filter(None, map(_STATISTIC.fullmatch, lines)):
        entry = {"offset": int(row["offset"], 16), "name": row["name"], "value": int(row["value"])}
        pages.setdefault(shown_number(row["page"]) or 0, []).append(entry)
    if not pages:
        return {}
    values = {(page, row["offset"]): row["value"] for page in pages for row in pages[page]}
    return {
        "ata_device_statistics": {"pages": [{"number": n, "table": pages[n]} for n in pages]},
        "power_on_time": {"hours": values.get((1, 0x10))},
        "temperature": {"current": values.get((5, 0x08)), "op_limit_max": values.get((5, 0x58))},
    }
