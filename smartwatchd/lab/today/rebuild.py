"""Rebuild the shipped model and norms: `python -m smartwatchd.lab.today.rebuild DATA`."""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path

from smartwatchd import detect
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.evaluate.run import train_and_measure
from smartwatchd.lab.fit.train import Recipe
from smartwatchd.lab.today.norms import build_norms
from smartwatchd.lab.today.sources import HISTORIES, Sources

_HISTORIES = "Backblaze Drive Stats: the 2013 fleet, and ST4000DM000 from January to September 2018"
_TODAY = (
    "Backblaze Drive Stats: totals by model, failures of 2020 to 2025, and a sample of March 2026. "
    "linuxhw/EnterpriseDrive, by the Linux Hardware Project (CC BY 4.0)"
)


def rebuild(folder: Path) -> None:
    sources, histories = Sources.read(folder), Data([str(folder / name) for name in HISTORIES])
    model = sources.complete(train_and_measure(histories, Recipe(), _HISTORIES))
    model = replace(model, about={**model.about, "current_drives": _TODAY})
    norms = json.dumps(asdict(build_norms(sources.survey, sources.totals)), separators=(",", ":"))
    package = Path(detect.__file__).parent
    (package / "model.json").write_text(model.to_json())
    (package / "norms.json").write_text(norms + "\n")


if __name__ == "__main__":
    rebuild(Path(sys.argv[1]))
