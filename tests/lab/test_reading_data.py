import csv
import gzip
import io
import zipfile

import duckdb
import numpy as np
import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.lab.data.dataset import Data
from tests.support.commands import SHARED, ctl, needs_shared
from tests.support.recordings import COLUMNS, life, write_csv

ROWS = life("A1", [(1200 * day, 0, day) for day in range(20)], failed=True) + life(
    "007", [(0, 0, 0)] * 20
)


def content(*paths, **options):
    batch = Data([str(path) for path in paths], **options).load()
    series, serials = batch.series, batch.serials[batch.series.drive]
    columns = [np.nan_to_num(series.values[name], nan=-1) for name in sorted(series.values)]
    return sorted(zip(serials, series.step, batch.failure, *columns, strict=True))


def saved(
    *,
    header=COLUMNS,
    separator=",",
    dates="%Y-%m-%d",
    number=str,
    before="",
    encoding="utf-8",
    end="\n",
):
    text = io.StringIO()
    rows = [
        (day.strftime(dates), serial, model, *map(number, rest))
        for day, serial, model, *rest in ROWS
    ]
    csv.writer(text, delimiter=separator, lineterminator=end).writerows([header, *rows])
    return (before + text.getvalue()).encode(encoding)


FORMS = {
    "utf-16": saved(encoding="utf-16", separator="\t", end="\r\n"),
    "byte-order mark": saved(encoding="utf-8-sig", separator=";"),
    "title in a code page": saved(before="Größe;März\n\n", encoding="cp1252"),
    "separator hint": saved(before="sep=|\n", separator="|"),
    "header case": saved(header=[name.replace("_", " ").title() for name in COLUMNS]),
    "empty rows": saved(end="\n,,,\n\n"),
    "day first": saved(dates="%d/%m/%Y"),
    "month first": saved(dates="%m/%d/%y 0:00"),
    "dotted": saved(dates="%d.%m.%Y"),
    "month names": saved(dates="%b %d, %Y"),
    "compact": saved(dates="%Y%m%d"),
    "floats": saved(number="{:.1f}".format),
    "three decimals": saved(number="{:.3f}".format),
    "thousands": saved(number="{:,}".format),
    "continental": saved(separator=";", number=lambda n: f"{n:,}".replace(",", ".") + ",00"),
    "joined with cat": saved() + saved(),
    "gzip": gzip.compress(saved()),
}


@pytest.fixture
def clean(tmp_path):
    found = content(write_csv(tmp_path / "clean.csv", ROWS))
    assert (len(found), found[-1][:3], found[-1][-2]) == (40, ("A1", 19742, True), 22800)
    return found


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, clean, form):
    (tmp_path / "it's [1].csv").write_bytes(FORMS[form])
    assert content(tmp_path / "it's [1].csv") == clean


def test_folders_globs_zips_parquet_and_batches_agree(tmp_path, clean):
    (days := tmp_path / "days").mkdir()
    write_csv(days / "a.csv", ROWS[::2])
    write_csv(days / "b.csv", [(*row[::-1], 7) for row in ROWS[1::2]], (*COLUMNS[::-1], "vault_id"))
    with zipfile.ZipFile(tmp_path / "q1.zip", "w") as archive:
        archive.writestr("__MACOSX/._a.csv", b"\0\5")
        for path in days.iterdir():
            archive.write(path, f"data/{path.name}")
    duckdb.sql(f"copy (from '{tmp_path / 'clean.csv'}') to '{tmp_path / 'all.parquet'}'")
    for source in (days, days / "*.csv", tmp_path / "q1.zip", tmp_path / "all.parquet"):
        assert content(source) == content(source, batch_rows=5) == clean


def test_packed_188_duplicates_and_rounded_counters(tmp_path):
    (tmp_path / "d.csv").write_text(
        "date;serial_number;smart_188_raw;smart_5_raw\n"
        "2024-01-01;A;4295032835;1\n2024-01-01;A;0;2\n2024-01-02;A;1,24556E+11;\n"
    )
    assert [row[3:] for row in content(tmp_path / "d.csv")] == [(3, 2), (-1, -1)]
    assert (
        "1 values of smart_188_raw were rounded"
        in ctl("replay", tmp_path / "d.csv", "--out", tmp_path / "o.csv").stderr
    )


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "no header"),
        (b"date,serial_number,smart_5_raw\n", "no rows"),
        (b"date,serial_number\n2024-01-01,A\n", "none of the columns"),
        (b"date,serial_number,smart_5_raw\n01/02/2024,A,0\n", "--date-order"),
        (b"date,serial_number,smart_5_raw\nsoon,A,0\n", "'soon'"),
        (
            b"date,serial_number,smart_5_raw\n2024-01-01,A,lots\n",
            "smart_5_raw of drive 'A' is 'lots'",
        ),
        (b"PAR1 cut short", "cannot read it"),
        (b"PK\x03\x04 cut short", "cannot unpack"),
    ],
)
def test_bad_data_names_its_cause(tmp_path, data, said):
    (tmp_path / "d.csv").write_bytes(data)
    with pytest.raises(SmartwatchError, match=said):
        content(tmp_path / "d.csv")


@needs_shared
def test_the_published_excerpts():
    for path in (SHARED / "data/backblaze/as-saved").iterdir():
        assert len(content(path)) >= len(path.read_text().splitlines()) - 2
