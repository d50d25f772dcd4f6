"""Real reports, against what a plain second reading of each file says."""

import json
import re

from smartwatchd.admin.saved_report import judge_report
from smartwatchd.detect.model import shipped_model
from smartwatchd.drives.node import Node
from smartwatchd.drives.report import parse_report
from smartwatchd.drives.scan import parse_scan_json, parse_scan_text
from tests.support.commands import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "data/smartctl"
WITHOUT_DATA = {
    "asleep": "standby",
    "unreadable": "none_invalid|none_smart|kcd61|st12000nm000j",
    "no_smart": "vbox|thinksystem|volume|virtual-disk|dvd|p410i|none_proxmox",
}


def judged(folder):
    for path in sorted((FOLDER / folder).iterdir()):
        drive = judge_report(parse_report(path.read_bytes()), shipped_model(), "balanced").to_json()
        state = next(
            (s for s, names in WITHOUT_DATA.items() if re.search(names, path.name)), "read"
        )
        assert drive["state"] == state, path.name
        if state == "read":
            yield path, drive


def test_every_json_report():
    for path, drive in judged("json"):
        report = json.loads(path.read_text())
        assert drive["serial"] == report["serial_number"].strip(), path.name
        assert drive["kind"] != "unknown", path.name
        assert drive["power_on_hours"] == report.get("power_on_time", {}).get("hours"), path.name
        assert drive["temperature_celsius"] == report.get("temperature", {}).get("current"), (
            path.name
        )
        bad = "failed-usb" in path.name or "failing" in path.name
        assert drive["level"] in (["critical"] if bad else ["ok", "watch"]), path.name
        for row in report.get("ata_smart_attributes", {}).get("table", []):
            if row["id"] == 188:
                assert drive["counters"]["command_timeouts"] == row["raw"]["value"] % 65536


def is_worn_without_errors(text):
    if "Critical Warning" in text:
        return re.search(r"(?s)Warning: +0x04.*Used: +\d{3}%.*Integrity Errors: +0\b", text)
    failing = set(re.findall(r"(?m)^ *(\d+) .*NOW", text))
    return failing in ({"177"}, {"202"})


def test_every_text_report():
    counts = {
        "reallocated": r"(?:5 Reallocated_Sector_Ct .* (?:-|\w*NOW|Past) +|defect list: )(\d+)",
        "pending": r"197 Current_Pending_Sector .* - +(\d+)",
        "media_errors": r"Integrity Errors: +(\d.*)",
    }
    for path, drive in judged("text"):
        text = path.read_text(errors="replace")
        assert drive["model"], path.name
        if re.search("FAILED!|FAILURE PREDICTION", text):
            only_worn = drive["level"] == "warning" and is_worn_without_errors(text)
            assert drive["level"] == "critical" or only_worn, path.name
        for name, pattern in counts.items():
            if found := re.search(pattern, text):
                assert drive["counters"][name] == int(re.sub(r"\D", "", found[1])), path.name


def test_every_scan():
    for path in (FOLDER / "scan").iterdir():
        text = path.read_text()
        if path.suffix == ".json":
            assert len(parse_scan_json(Node(json.loads(text)))) == text.count('"info_name"')
        else:
            assert len(parse_scan_text(text)) == text.count(" -d ")
