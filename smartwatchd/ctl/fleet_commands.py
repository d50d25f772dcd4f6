"""`smartwatchctl fleet`. The fleet tools are imported only when one of them runs."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from smartwatchd.ctl import fleet_display as display
from smartwatchd.ctl.display import print_json
from smartwatchd.ctl.fleet_options import takes_fleet
from smartwatchd.ctl.lab_options import FILE, check_output, write_file

if TYPE_CHECKING:
    from smartwatchd.fleet.source import Fleet

Source = AbstractContextManager["Fleet"]

_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


@click.group()
def fleet() -> None:
    """Ask about many hosts' drives, from recorded DATA or from Prometheus."""


@fleet.command()
@takes_fleet(days=10, layout=True, cluster=True)
@click.option("--out", type=FILE, help="Write every drive and day to a .csv or .parquet file.")
@_json
def rank(source: Source, out: Path | None, as_json: bool) -> None:
    """List the drives that stand out among those of their model."""
    from smartwatchd.fleet.labels import shipped_risks
    from smartwatchd.fleet.rank import latest_day, write_ranking

    if out and as_json:
        raise click.UsageError("--json prints the latest day, so it cannot take --out")
    with source as drives:
        if out:
            print(f"wrote {write_ranking(drives.data, out):,} drive-days to {out}")
            return
        listing = display.listing(latest_day(drives), drives.places, shipped_risks())
    print_json(listing) if as_json else display.print_listing(listing)


@fleet.command()
@takes_fleet(days=10, layout=True)
@_json
def plan(source: Source, as_json: bool) -> None:
    """Say which drives to replace, and which to swap so that no array holds two suspects."""
    from smartwatchd.fleet.plan import make_plan
    from smartwatchd.fleet.rank import latest_day

    with source as drives:
        found = make_plan(
            latest_day(drives, levels=True), drives.places, drives.levels or {}, drives.degraded
        )
    steps = display.steps(found, drives.places)
    print_json(steps) if as_json else display.print_steps(steps)


@fleet.command()
@takes_fleet(days=365, conditions=True)
@click.option("--out", type=FILE, help="Write a self-contained .html page, or a .json file.")
@_json
def report(source: Source, out: Path | None, as_json: bool) -> None:
    """Study the failures: rates, survival after each signal, and spares to hold."""
    from smartwatchd.fleet.study import page, run, tables

    if out and out.suffix.lower() not in (".html", ".htm", ".json"):
        raise click.UsageError(f"{out}: the name must end in .html or .json")
    check_output(out)
    with source as drives:
        study = run.study(drives)
    if out:
        write_file(out, (run.as_json if out.suffix.lower() == ".json" else page.as_html)(study))
    if as_json:
        print_json(study)
    elif out:
        print(f"wrote {out}: {tables.extent(study)}")
    else:
        display.print_sections(tables.extent(study), tables.sections(study))


@fleet.command()
@takes_fleet(days=365, cluster=True)
@click.option("--paper", is_flag=True, help="Use the paper's protocol, and its rival methods.")
@click.option("--half", type=click.Choice(["even", "odd"]), help="Use half of the drives.")
@_json
def evaluate(source: Source, paper: bool, half: str | None, as_json: bool) -> None:
    """Measure the ranking against failures, and each label's probability."""
    from smartwatchd.fleet.evaluate import evaluation
    from smartwatchd.fleet.paper import paper_evaluation

    if paper and half:
        raise click.UsageError("--paper chooses its own drives, so it cannot take --half")
    with source as drives:
        figures = paper_evaluation(drives.data) if paper else evaluation(drives.data, half)
    if as_json:
        print_json({"data": drives.name, **figures})
    else:
        (display.print_paper if paper else display.print_evaluation)(figures)
