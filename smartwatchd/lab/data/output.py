"""Write one row per drive and day, as CSV or Parquet by the file's suffix."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.files import replacing
from smartwatchd.common.text import spreadsheet_safe
from smartwatchd.detect.series import Ints
from smartwatchd.lab.data.batch import Batch


def labels(codes: Ints, names: Sequence[str]) -> pa.Array:
    """A text column, from an index into `names` for each row."""
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(names, pa.string()))


def day_table(batch: Batch, columns: Mapping[str, NDArray[Any] | pa.Array]) -> pa.Table:
    """The batch's date and serial_number, then `columns`. NaN becomes null."""
    table = {
        "date": pa.array(batch.series.step.astype(np.int32), pa.date32()),
        "serial_number": labels(batch.series.drive, list(batch.serials)),
    }
    for name, values in columns.items():
        is_numpy = isinstance(values, np.ndarray)
        table[name] = pa.array(values, from_pandas=True) if is_numpy else values
    return pa.table(table)


def check_target(path: Path, inputs: Sequence[str] = ()) -> None:
    """Refuse, before long work, a file that could not or should not be written."""
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise SmartwatchError(f"{path}: the name must end in .csv or .parquet")
    if not path.parent.is_dir():
        raise SmartwatchError(f"{path}: there is no folder {path.parent}")
    if path.resolve() in {Path(name).resolve() for name in inputs}:
        raise SmartwatchError(f"{path}: that is the input; choose another name")


def write_tables(path: Path, tables: Iterable[pa.Table]) -> int:
    """Write the tables one after another and return the row count. All or nothing."""
    check_target(path)
    as_csv = path.suffix.lower() == ".csv"
    writer, rows = None, 0
    with replacing(path) as partial:
        for table in tables:
            ready = _for_spreadsheets(table) if as_csv else table
            writer = writer or _writer(partial, ready.schema, as_csv)
            writer.write_table(ready)
            rows += len(ready)
        if writer is not None:
            writer.close()
    return rows


def _writer(path: Path, schema: pa.Schema, as_csv: bool) -> Any:
    if as_csv:
        return pyarrow.csv.CSVWriter(str(path), schema)
    return pyarrow.parquet.ParquetWriter(path, schema, store_schema=False)


def _for_spreadsheets(table: pa.Table) -> pa.Table:
    for index, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            column = table[index].combine_chunks()
            safe = pa.array(map(spreadsheet_safe, column.dictionary.to_pylist()), pa.string())
            table = table.set_column(index, field.name, safe.take(column.indices))
    return table
