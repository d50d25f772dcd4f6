"""Show what the fleet commands found. The JSON and the tables come from the same dictionaries."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from smartwatchd.common.text import printable
from smartwatchd.ctl.display import percent, print_table
from smartwatchd.lab.evaluate import tables

if TYPE_CHECKING:
    from smartwatchd.fleet.places import Place
    from smartwatchd.fleet.plan import Plan
    from smartwatchd.fleet.rank import LatestDay
    from smartwatchd.fleet.study.tables import Section

Found = Mapping[str, Any]
Places = Mapping[str, "Place"]


def _located(serial: str, places: Places) -> dict[str, Any]:
    place = places.get(serial)
    return {
        "serial_number": serial,
        "host": place and place.host,
        "bay": place and (place.bay or None),
        "device": place and (place.device or None),
        "name": place and (place.name or None),
        "arrays": list(place.arrays) if place else [],
    }


def _cell(text: str | None) -> str:
    return printable(text or "-", 80)


def _print_notes(found: Found) -> None:
    for note in found["notes"]:
        print(f"note: {note}")


def listing(latest: "LatestDay", places: Places, risks: Mapping[str, float]) -> Found:
    labelled = [
        _located(drive.serial, places)
        | {"model": drive.model, "label": drive.label, "risk_7d": risks[drive.label]}
        | {"forest_score": drive.score, "reason": drive.damage}
        for drive in latest.drives
        if drive.label
    ]
    return {
        "date": str(latest.day),
        "seen": len(latest.drives),
        "ranked": len([drive for drive in latest.drives if drive.score >= 0]),
        "drives": sorted(labelled, key=lambda drive: drive["label"] != "Failure"),
        "notes": latest.limits,
    }


def print_listing(found: Found) -> None:
    counts = f"ranked {found['ranked']:,} of {found['seen']:,} drives"
    print(f"{found['date']}: {counts}, and labelled {len(found['drives']):,}")
    if found["drives"]:
        known = [key for key in ("host", "bay", "device") if any(d[key] for d in found["drives"])]
        names = {"drive": "serial_number", "model": "model"}
        names |= {key: key for key in known}
        rows = [
            (
                *(drive["label"], percent(drive["risk_7d"]), f"{drive['forest_score']:.3f}"),
                *(_cell(drive[key]) for key in names.values()),
                drive["reason"],
            )
            for drive in found["drives"]
        ]
        print_table(("label", ">7-day risk", ">score", *names, "reason"), rows)
        print("The risks are those measured on Backblaze's drives; `fleet evaluate` gives yours.")
    _print_notes(found)


def steps(plan: "Plan", places: Places) -> Found:
    actions = [
        {
            "action": "replace" if action.partner is None else "swap",
            "drive": _located(action.serial, places),
            "with": None if action.partner is None else _located(action.partner, places),
            "reason": action.reason,
        }
        for action in plan.actions
    ]
    return {
        "date": str(plan.day),
        "actions": actions,
        "staying": len(plan.staying),
        "staying_drives": [_located(serial, places) for serial in plan.staying],
        "notes": plan.notes,
    }


def _where(drive: Found) -> str:
    bay = drive["bay"] and f"bay {drive['bay']}"
    parts = (drive["host"], drive["name"], bay, drive["device"], " + ".join(drive["arrays"]))
    place = ", ".join(_cell(part) for part in parts if part)
    serial = _cell(drive["serial_number"])
    return f"{serial} ({place})" if place else serial


def print_steps(found: Found) -> None:
    heading = "one at a time; let each rebuild finish" if found["actions"] else "no step is planned"
    print(f"{found['date']}: {heading}")
    for number, step in enumerate(found["actions"], 1):
        partner = f" with {_where(step['with'])}" if step["with"] else ""
        print(f"{number:3}. {step['action']} {_where(step['drive'])}{partner}")
        print(f"     {step['reason']}")
    if found["staying"]:
        print(f"Warning drives that can stay, as the only one in their array: {found['staying']:,}")
    for drive in found["staying_drives"]:
        print(f"     {_where(drive)}")
    _print_notes(found)


def print_sections(opening: str, sections: Iterable["Section"]) -> None:
    print(f"{opening}. Brackets hold 95% intervals.")
    for section in sections:
        print(f"\n{section.title}")
        if section.rows:
            print_table(section.headers, section.rows)
        print(section.text)


def print_evaluation(found: Found) -> None:
    print(f"{tables.extent(found)}. {tables.LEGEND}\n")
    rows = [
        (name, *(tables.shown(figure, ".1%") for figure in figures.values()))
        for name, figures in found["rankings"].items()
    ]
    print_table(("caught at false alarms of", ">0.5", ">1", ">2"), rows)
    forms = {"caught": ".1%", "false_alarms_per_100_drive_years": ".2f", "risk_7d": ".1%"}
    for first, part in (("label", "labels"), ("contamination", "sweep")):
        rows = [
            (name, *(tables.shown(figures[key], form) for key, form in forms.items()))
            for name, figures in found[part].items()
        ]
        print()
        print_table((first, ">caught", ">false alarms", ">fails within 7 days"), rows)
    _print_notes(found)


def print_paper(found: Found) -> None:
    print(
        f"{found['drives']:,} drives and {found['failures']:,} failures after cleaning, "
        f"which dropped {found['failures_dropped']:,} failures. In parentheses: the paper's."
    )
    digits = {"detection_rate": 1, "false_alarm_rate": 4, "precision": 1}

    def beside(row: Found, key: str) -> str:
        paper = f" ({percent(row['paper'][key], digits[key])})" if row["paper"] else ""
        return percent(row[key], digits[key]) + paper

    rows = [
        (
            *(row["method"], f"{row['contamination']:g}"),
            *(beside(row, key) for key in digits),
            f"{row['seconds_per_day']:.3f}",
        )
        for row in found["methods"]
    ]
    print_table(("method", ">contamination", ">FDR", ">FAR", ">precision", ">CPU s a day"), rows)
    _print_notes(found)
