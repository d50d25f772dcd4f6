"""`import` and `export`."""

import sys
import time
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from smartwatchd.admin.transfer import backblaze, smartd_conf
from smartwatchd.admin.transfer.past import store_pasts
from smartwatchd.admin.transfer.sources import read_pasts
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.files import replacing
from smartwatchd.ctl.host_commands import host_config, host_overview
from smartwatchd.ctl.lab_options import FILE, StderrProgress, check_output, write_file
from smartwatchd.history.store import Store


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, OSError) as error:
        raise ValueError(f"no time zone {name!r}; try UTC or Europe/Berlin") from error


@click.command("import")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
@click.option(
    "--timezone", "zone", type=_zone, metavar="ZONE", help="Of smartd's logs. Default: local."
)
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read 01/02/2024.")
@click.option("--out", type=FILE, help="Where a converted smartd.conf goes. Default: printed.")
def import_(
    paths: tuple[Path, ...], zone: ZoneInfo | None, date_order: str | None, out: Path | None
) -> None:
    """Add smartd's attribute logs, dated smartctl JSON or an export to the history.

    Given a smartd.conf, print it as our config instead.
    """
    note = StderrProgress().note
    if any(map(smartd_conf.is_smartd_conf, paths)):
        if len(paths) > 1:
            raise click.UsageError("convert a smartd.conf by itself, and import history apart")
        _convert(paths[0], out)
        return
    folder, pasts = host_config().state_dir, read_pasts(paths, zone, date_order, note)
    for line in store_pasts(folder, pasts, time.time(), note):
        print(line)


def _convert(path: Path, out: Path | None) -> None:
    text, dropped, warnings = smartd_conf.convert(path)
    if out is None:
        print(text, end="")
        for warning in warnings:
            print(f"warning: {warning}", file=sys.stderr)
        return
    if out.exists() and out.read_bytes() != text.encode():
        raise SmartwatchError(f"{out} exists; move it away, or choose another name")
    check_output(out)
    write_file(out, text)
    lines = [f"wrote {out}", *(f"not carried over: {why}" for why in dropped)]
    print("\n".join([*lines, *(f"warning: {warning}" for warning in warnings)]))


@click.command()
@click.argument("target", metavar="[FILE]", type=FILE, required=False)
@click.option("--out", type=FILE, help="A .csv or .parquet file. Default: CSV, printed.")
def export(target: Path | None, out: Path | None) -> None:
    """Write this host's history, with retirements, in Backblaze's format."""
    out = out or target
    check_output(out)
    if out and out.suffix.lower() not in (".csv", ".parquet"):
        raise SmartwatchError(f"{out}: the name must end in .csv or .parquet")
    with Store(host_overview().folder, writable=False) as store:
        if out is None:
            backblaze.write_csv(sys.stdout, *backblaze.export(store, time.time()))
            return
        with replacing(out) as partial:
            if out.suffix.lower() == ".parquet":
                count = backblaze.write_parquet(partial, *backblaze.export(store, time.time()))
            else:
                with partial.open("w", encoding="utf-8", newline="") as file:
                    count = backblaze.write_csv(file, *backblaze.export(store, time.time()))
    print(f"wrote {count:,} drive-days to {out}")


COMMANDS = (import_, export)
