"""Judge every drive of a survey by its latest report: how often does each rule fire in service?

    python -m benchmarks.survey ../shared/data/survey/reports.parquet

The file needs the columns `serial_number` and `text`.
"""

import argparse
import re
import sys
from collections import Counter, defaultdict
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

from benchmarks.budget import Budgets
from smartwatchd.admin.saved_report import judge_report
from smartwatchd.ctl.display import percent, print_table
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import shipped_model
from smartwatchd.drives.report import parse_report
from smartwatchd.drives.wear import NEARLY_WORN, percent_used
from smartwatchd.lab.data.survey import latest_reports

_OFTEN, _FEWEST_DRIVES = 0.1, 20
# Read apart from the product, so that a fault in its parser cannot shrink the targets' base.
_ENDURANCE = re.compile(r"(\d+)~? +(?:[-NDC+]{3,4} +)?Percentage Used Endurance Indicator")


class Judged(NamedTuple):
    kind: str
    model: str
    level: Level
    rules: frozenset[str]
    wear: int | None
    endurance: int | None


def judge(text: str) -> Judged:
    drive = judge_report(parse_report(text.encode()), shipped_model(), "balanced")
    # Each failed self-test has its hour in its key.
    keys = (re.sub(r"(?<=self_test)\..*", "", f.key) for f in drive.findings if not f.explains)
    endurance = _ENDURANCE.search(text)
    return Judged(
        str(drive.kind),
        drive.drive_state.model or "?",
        drive.level,
        frozenset(keys),
        percent_used(drive.reading) if drive.reading else None,
        int(endurance[1]) if endurance else None,
    )


def print_levels(by_kind: dict[str, list[Judged]]) -> None:
    rows = []
    for kind, drives in by_kind.items():
        counts = Counter(drive.level for drive in drives)
        shares = (percent(counts[level] / len(drives), 2) for level in Level)
        rows.append((kind, f"{len(drives):,}", *shares))
    print_table(("Kind", ">drives", *(f">{level}" for level in Level)), rows)


def print_rules(by_kind: dict[str, list[Judged]]) -> None:
    rows = [
        (kind, rule, f"{count:,}", percent(count / len(drives), 2))
        for kind, drives in by_kind.items()
        for rule, count in _fired(drives).most_common()
    ]
    print_table(("Kind", "Rule", ">drives", ">share"), rows)


def print_models(by_model: dict[str, list[Judged]], fewest: int, share: float) -> None:
    rows = [
        (rule, model, f"{count} of {len(drives)}", percent(count / len(drives), 0))
        for model, drives in by_model.items()
        for rule, count in _fired(drives).items()
        if len(drives) >= fewest and count > share * len(drives)
    ]
    print_table(("Rule", "Model", ">drives", ">share"), sorted(rows))


def _fired(drives: list[Judged]) -> Counter[str]:
    return Counter(rule for drive in drives for rule in drive.rules)


def check_wear(drives: list[Judged], budgets: Budgets) -> None:
    stating = [drive for drive in drives if drive.endurance is not None and drive.endurance <= 100]
    young = [drive for drive in stating if drive.endurance <= 20]
    without = [drive for drive in stating if drive.wear is None]
    misjudged = [drive for drive in young if (drive.wear or 0) >= NEARLY_WORN]
    for what, some, among, most in (
        ("no wear figure, of SSDs with an endurance indicator up to 100", without, stating, 3),
        ("called 80% worn, of those where it says up to 20", misjudged, young, 0.2),
    ):
        share = 100 * len(some) / max(len(among), 1)
        budgets.check(f"{what} ({len(some):,} of {len(among):,})", share, most, "%")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey", type=Path)
    parser.add_argument("--fewest", type=int, default=_FEWEST_DRIVES, help="drives of a model")
    parser.add_argument("--share", type=float, default=_OFTEN, help="list models above this")
    arguments, budgets = parser.parse_args(), Budgets()
    by_kind, by_model = defaultdict(list), defaultdict(list)
    with Pool() as pool:
        for drive in pool.imap(judge, latest_reports(arguments.survey), chunksize=200):
            by_kind[drive.kind].append(drive)
            by_model[drive.model].append(drive)
    print_levels(by_kind)
    print()
    print_rules(by_kind)
    print()
    print_models(by_model, arguments.fewest, arguments.share)
    print()
    check_wear(by_kind["ssd"], budgets)
    return 1 if budgets.missed else 0


if __name__ == "__main__":
    sys.exit(main())
