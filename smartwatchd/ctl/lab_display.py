"""Print what `train` and `evaluate` found."""

from pathlib import Path
from typing import Any

from smartwatchd.ctl.display import percent, print_table
from smartwatchd.detect.model import POLICIES, Model
from smartwatchd.lab.evaluate import tables


def print_training(model: Model, path: Path) -> None:
    about = model.about
    print(f"wrote {path}: {tables.extent(about)}, {about['first_day']} to {about['last_day']}")
    for kept in about["kept_from_shipped_model"]:
        print(f"kept from the shipped model: {kept}")
    if not (accuracy := about.get("accuracy")):
        print("accuracy was not measured: that takes more failures")
        return
    print(f"\nBy {accuracy['method']}; false alarms are per 100 drive-years:")
    rows = [
        (policy, level, percent(f["caught"]), f"{f['false_alarms_per_100_drive_years']:.2f}")
        for policy in POLICIES
        for level, f in accuracy[policy].items()
    ]
    print_table(("policy", "level", ">caught", ">false alarms"), rows)


def print_evaluation(summary: dict[str, Any]) -> None:
    print(f"{tables.extent(summary)}. {tables.LEGEND}")
    print(tables.THIN_LEGEND)
    for note in summary["notes"]:
        print(note)
    for table in tables.all_tables(summary):
        print(f"\n{table.title}")
        print_table(table.headers, table.rows)
