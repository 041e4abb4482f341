"""Open a publisher's CSV, plain or packed, and read chosen columns from it without holding the rest."""

import bz2
import csv
import gzip
import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

import pandas as pd

from undercount.errors import InputError
from undercount.sources import limits


class _Capped(io.RawIOBase):
    """Stops a small archive from unpacking without end."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._count = stream, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._stream.read(len(buffer))
        self._count += len(block)
        if self._count > limits.UNPACKED_BYTES:
            raise InputError(
                f"it unpacks to more than the limit of {limits.megabytes(limits.UNPACKED_BYTES)}"
            )
        buffer[: len(block)] = block
        return len(block)


def _zip_member(archive: zipfile.ZipFile, member: str | None) -> zipfile.ZipInfo:
    wanted = (member or ".csv").lower()
    found = [entry for entry in archive.infolist() if entry.filename.lower().endswith(wanted)]
    if len(found) != 1:
        raise InputError(f"the zip holds {len(found)} files ending in {member or '.csv'}, not one")
    if found[0].file_size > limits.UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {limits.megabytes(limits.UNPACKED_BYTES)}")
    return found[0]


@contextmanager
def unpacked(path: Path, member: str | None = None) -> Iterator[io.BufferedReader]:
    """The file's bytes. Packing is told from the content, since publishers' links may have no extension."""
    try:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(path.open("rb"))
            magic = stream.read(4)
            stream.seek(0)
            if magic[:2] == b"\x1f\x8b":
                stream = cast(IO[bytes], stack.enter_context(gzip.open(stream)))
            elif magic[:3] == b"BZh":
                stream = cast(IO[bytes], stack.enter_context(bz2.open(stream)))
            elif magic == b"PK\x03\x04":
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(_zip_member(archive, member)))
            yield io.BufferedReader(_Capped(stream), 1 << 20)
    except (EOFError, zipfile.BadZipFile, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the archive is cut off or damaged ({error})") from error


@contextmanager
def naming(label: object) -> Iterator[None]:
    """Put the file's name in front of whatever is wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    except OSError as error:
        raise InputError(f"{label}: cannot be read ({error.strerror or error})") from error


def is_html(start: bytes) -> bool:
    return start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def header(path: Path) -> tuple[list[str], str]:
    """The column names and the delimiter."""
    with unpacked(path) as stream:
        start = stream.read(1 << 16)
    if not start.strip():
        raise InputError("it is empty")
    if is_html(start):
        raise InputError("it is an HTML page, not a table")
    text = start.decode("utf-8-sig", errors="replace").replace("\0", "")
    first = text.partition("\n")[0]
    delimiter = ";" if first.count(";") > first.count(",") else ","
    return [
        name.strip() for name in next(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    ], delimiter


def read_columns(
    path: Path, required: Collection[str], optional: Collection[str] = (), numeric: Collection[str] = ()
) -> pd.DataFrame:
    """Columns as text (blank stays ""), or as floats (blank becomes NaN) for those in `numeric`."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    names, delimiter = header(path)
    if missing := [name for name in required if name not in names]:
        raise InputError(f"it lacks the column {', '.join(missing)}")
    chosen = [name for name in dict.fromkeys([*required, *optional]) if name in names]
    batches, rows = [], 0
    try:
        with unpacked(path) as stream:
            reader = arrow_csv.open_csv(
                stream,
                arrow_csv.ReadOptions(column_names=names, skip_rows_after_names=1, use_threads=False),
                arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
                arrow_csv.ConvertOptions(
                    include_columns=chosen,
                    column_types={name: pa.float64() if name in numeric else pa.string() for name in chosen},
                ),
            )
            for batch in reader:
                rows += batch.num_rows
                if rows > limits.PUBLISHER_ROWS:
                    raise InputError(f"it has more than the limit of {limits.PUBLISHER_ROWS:,} rows")
                batches.append(batch)
    except pa.ArrowException as error:
        cause = "it is cut off, or a row is broken" if "Expected" in str(error) else "it cannot be parsed"
        raise InputError(f"{cause} ({str(error)[:160]})") from error
    if not rows:
        raise InputError("it has a header and no rows")
    table: pd.DataFrame = pa.Table.from_batches(batches).to_pandas()
    return table


def dates(column: "pd.Series[str]", *formats: str) -> "pd.Series[pd.Timestamp]":
    """The column as dates, in the first of the formats that fits every row."""
    text = column.str.strip().str.slice(0, 10)
    for spelling in formats or ("%Y-%m-%d",):
        parsed = pd.to_datetime(text, format=spelling, errors="coerce")
        if parsed.notna().all():
            return parsed
    row = int(parsed.isna().to_numpy().argmax())
    raise InputError(f"row {row + 2}: {column.iloc[row]!r} is not a date")
