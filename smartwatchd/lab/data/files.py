"""Turn DATA arguments (files, folders, globs, zips) into a list of table files."""

import glob
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from smartwatchd.common.errors import SmartwatchError

_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".parquet", ".zip")


@dataclass(frozen=True)
class TableFile:
    """A file on disk, and the name that the user knows it by."""

    path: Path
    name: str

    def starts_with(self, magic: bytes) -> bool:
        with self.path.open("rb") as file:
            return file.read(len(magic)) == magic


def find_tables(arguments: Sequence[str], scratch: Path) -> list[TableFile]:
    """Every table file that the arguments name. Zips are unpacked into `scratch`."""
    tables: list[TableFile] = []
    for argument in arguments:
        found = [table for path in _paths(argument) for table in _tables(path, scratch)]
        if not found:
            raise SmartwatchError(f"{argument}: no CSV or Parquet files there")
        tables += found
    return tables


def _paths(argument: str) -> Iterator[Path]:
    matches = [argument] if Path(argument).exists() else glob.glob(argument, recursive=True)  # noqa: PTH207
    if not matches:
        raise SmartwatchError(f"{argument}: no such file or folder")
    for path in map(Path, sorted(matches)):
        if path.is_dir():
            inside = sorted(path.rglob("*"))
            yield from (p for p in inside if p.is_file() and _wanted(str(p.relative_to(path))))
        else:
            yield path


def _wanted(name: str) -> bool:
    """Backblaze's own zips carry macOS resource forks that are named like tables."""
    hidden = any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
    return name.lower().endswith(_SUFFIXES) and not hidden


def _tables(path: Path, scratch: Path) -> list[TableFile]:
    table = TableFile(path, str(path))
    if not table.starts_with(b"PK\x03\x04"):
        return [table]
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if _wanted(m.filename)]
            if sum(m.file_size for m in members) > shutil.disk_usage(scratch).free:
                raise SmartwatchError(f"{path}: too large to unpack in {scratch}; set TMPDIR")
            return [_unpack(archive, member, scratch) for member in members]
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise SmartwatchError(f"{path}: cannot unpack it: {error}") from error


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, scratch: Path) -> TableFile:
    with (
        archive.open(member) as source,
        tempfile.NamedTemporaryFile(dir=scratch, delete=False) as target,
    ):
        shutil.copyfileobj(source, target)
    return TableFile(Path(target.name), f"{archive.filename}:{member.filename}")
