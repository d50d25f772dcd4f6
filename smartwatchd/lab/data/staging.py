"""Make any mix of CSV and Parquet files look like one clean DuckDB view, `recorded`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa
from duckdb import func, sqltypes

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import FORMULA_START
from smartwatchd.lab.data.csv_form import CsvForm, column_name, plain_csv
from smartwatchd.lab.data.dates import parse_dates
from smartwatchd.lab.data.files import TableFile
from smartwatchd.lab.data.numbers import spelled_number

# Each cell of text becomes a number, NULL if blank, or one of two marks that no counter can hold.
_ROUNDED, _NOT_A_NUMBER = "'inf'::double", "'-inf'::double"
_MACROS = rf"""
create macro tidy(t) as nullif(trim(t, ' "' || chr(9) || chr(160) || chr(65279)), '');
create macro label(t) as regexp_replace(tidy(t), '^''({FORMULA_START})', '\1');
create macro number(t, three_decimals) as case
    when t is null then null
    when regexp_full_match(t, '\d+(\.0)?') then t::double
    else spelled(tidy(t), three_decimals) end;
"""


def _spelled_cells(cells: pa.ChunkedArray, three_decimals: pa.ChunkedArray) -> pa.Array:
    """The SQL function `spelled`. Each distinct spelling is read once."""
    coded, flag = cells.combine_chunks().dictionary_encode(), any(three_decimals[:1].to_pylist())
    values = [_as_double(text, three_decimals=flag) for text in coded.dictionary.to_pylist()]
    return pa.array(values, pa.float64()).take(coded.indices)


def _as_double(text: str, *, three_decimals: bool) -> float | None:
    try:
        number = spelled_number(text, three_decimals=three_decimals)
    except ValueError:
        return -math.inf
    return None if number is None else float(number)


def literal(text: object) -> str:
    """An SQL string literal."""
    return "'" + str(text).replace("'", "''") + "'"


def _file_list(paths: Sequence[Path]) -> str:
    """DuckDB expands wildcards in paths, so those in real file names are escaped."""
    escaped = ("".join(f"[{c}]" if c in "[*?" else c for c in str(p.absolute())) for p in paths)
    return "[" + ", ".join(map(literal, escaped)) + "]"


@dataclass
class Stage:
    """Builds the view. `numbers` names the numeric columns wanted; absent ones are left out."""

    db: duckdb.DuckDBPyConnection
    scratch: Path
    numbers: Sequence[str]
    date_order: str | None
    note: Callable[[str], None]

    def build(self, tables: Sequence[TableFile], done: Callable[[], None]) -> None:
        self.db.create_function(
            "spelled",
            _spelled_cells,
            [sqltypes.VARCHAR, sqltypes.BOOLEAN],
            sqltypes.DOUBLE,
            type=func.ARROW,
            null_handling=func.SPECIAL,
        )
        self.db.execute(_MACROS)
        selects: list[str] = []
        texts: list[Path] = []
        for table in tables:
            try:
                source = self._source(table)
                if source.typed:
                    selects.append(source.select(self.numbers))
                else:
                    texts.append(self._convert(source, table.name, len(texts)))
            except duckdb.Error as error:
                cause = " ".join(str(error).split("Possible ")[0].split())[:300]
                raise SmartwatchError(f"{table.name}: cannot read it: {cause}") from error
            done()
        if texts:
            selects.append(self._dated(texts))
        self.db.execute("create view recorded as " + " union all by name ".join(selects))

    def _source(self, table: TableFile) -> "_Source":
        if not table.starts_with(b"PAR1"):
            return _csv_source(*plain_csv(table, self.scratch))
        scan = f"read_parquet({_file_list([table.path])}, hive_partitioning = false)"
        relation = self.db.sql(f"from {scan}")
        types = dict(zip(relation.columns, map(str, relation.types), strict=True))
        columns = {column_name(name): '"' + name.replace('"', '""') + '"' for name in types}
        if missing := {"date", "serial_number"} - set(columns):
            raise SmartwatchError(f"{table.name}: no column {' or '.join(sorted(missing))}")
        kinds = {column_name(name): kind for name, kind in types.items()}
        typed = kinds["date"].startswith(("DATE", "TIMESTAMP")) and all(
            kinds.get(name) != "VARCHAR" for name in self.numbers
        )
        return _Source(scan, columns, typed)

    def _convert(self, source: "_Source", name: str, index: int) -> Path:
        """Parse a table of text once, into Parquet, and report what could not be parsed."""
        target = self.scratch / f"text-{index}.parquet"
        self.db.execute(f"copy ({source.select(self.numbers)}) to {literal(target)}")
        staged = f"read_parquet({_file_list([target])})"
        for column in (c for c in self.numbers if c in source.columns):
            rounded, wrong = self.db.sql(
                f"select count(*) filter ({column} = {_ROUNDED}), "
                f"count(*) filter ({column} = {_NOT_A_NUMBER}) from {staged}"
            ).fetchall()[0]
            if wrong:
                raise SmartwatchError(f"{name}: {self._not_a_number(source, column)}")
            if rounded:
                self.note(
                    f"{name}: {rounded} values of {column} were rounded by a spreadsheet "
                    "(like 1.2E+11) and count as unknown"
                )
        nameless = f"select count(*) from {staged} where date is null or serial_number is null"
        if skipped := self.db.sql(nameless).fetchall()[0][0]:
            self.note(f"{name}: skipped {skipped} rows without a date or serial number")
        if source.copy:
            source.copy.unlink()
        return target

    def _not_a_number(self, source: "_Source", column: str) -> str:
        serial, value = self.db.sql(
            f"select {source.columns['serial_number']}, {source.columns[column]} "
            f"from {source.rows()} and {source.number(column)} = {_NOT_A_NUMBER} limit 1"
        ).fetchall()[0]
        return f"{column} of drive {serial!r} is {value[:40]!r}, which is not a number"

    def _dated(self, texts: Sequence[Path]) -> str:
        """All files are judged together: 13/01 in one settles 02/01 in another."""
        scan = f"read_parquet({_file_list(texts)}, union_by_name = true)"
        spellings = self.db.sql(
            f"select distinct date from {scan} where date is not null and serial_number is not null"
        ).fetchall()
        dates = parse_dates([text for (text,) in spellings], self.date_order)
        spelling, day = pa.array(dates, pa.string()), pa.array(dates.values(), pa.date32())
        self.db.register("dates", pa.table({"spelling": spelling, "day": day}))
        return f"(select t.* replace (day as date) from {scan} t join dates on date = spelling)"


@dataclass(frozen=True)
class _Source:
    """One file as SQL: how to scan it, and each known column's expression."""

    scan: str
    columns: dict[str, str]
    typed: bool
    three_decimals: bool = False
    copy: Path | None = None

    def number(self, name: str) -> str:
        if self.typed:
            return f"{self.columns[name]}::double"
        return f"number({self.columns[name]}::varchar, {self.three_decimals})"

    def rows(self) -> str:
        """Files that were joined with `cat` repeat their header."""
        date = f"lower(tidy({self.columns['date']}::varchar))"
        return f"{self.scan} where {date} is distinct from 'date'"

    def select(self, numbers: Sequence[str]) -> str:
        date, serial = self.columns["date"], self.columns["serial_number"]
        model = self.columns.get("model", "null")
        if self.typed:
            names = f"{date}::date date, {serial}::varchar serial_number, {model}::varchar model"
        else:
            names = (
                f"tidy({date}::varchar) date, label({serial}::varchar) serial_number, "
                f"label({model}::varchar) model"
            )
        values = "".join(f", {self.number(n)} {n}" for n in numbers if n in self.columns)
        return f"(select {names}{values} from {self.scan if self.typed else self.rows()})"


def _csv_source(form: CsvForm, copy: Path) -> _Source:
    # Two spare columns take the trailing separators that some spreadsheets add.
    types = ", ".join(f"c{index}: 'varchar'" for index in range(len(form.columns) + 2))
    scan = (
        f"read_csv({_file_list([copy])}, delim = {literal(form.separator)}, quote = '\"', "
        f"escape = '\"', skip = 1, header = false, auto_detect = false, null_padding = true, "
        f"strict_mode = false, parallel = false, columns = {{{types}}})"
    )
    columns = {name: f"c{index}" for index, name in reversed(list(enumerate(form.columns)))}
    return _Source(scan, columns, typed=False, three_decimals=form.three_decimals, copy=copy)
