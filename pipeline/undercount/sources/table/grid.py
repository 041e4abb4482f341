"""From a file's bytes to named columns of cells, leaving out titles, totals and empty rows."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from undercount.errors import InputError
from undercount.sources import limits
from undercount.sources.table.options import TableOptions

Row = tuple[int, list[Any]]
_HEADER_WITHIN = 60
_TOTAL = re.compile(
    r"\W*(grand |sub-?)?(totals?|sum|summe|gesamt|i alt|overall|average|mean)( (cases|tests|all|\d+))?\W*",
    re.I,
)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Layout:
    """The columns to look for. Each has its accepted headings, best first."""

    headings: Mapping[str, tuple[str, ...]]
    required: Collection[tuple[str, ...]]  # one column from each tuple
    dated_by: tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    rows: list[int]  # as a spreadsheet or editor numbers them
    columns: dict[str, list[Any]]
    headings: dict[str, str]
    delimiter: str | None
    code_page_guessed: bool


def _plain_heading(cell: Any) -> str:
    text = unicodedata.normalize("NFKD", str(cell or "")).replace("%", " percent ").casefold()
    text = re.sub(r"\((n|count|people|persons|number|[dmy/. -]+)\)", "", text)
    return "_".join(re.findall(r"[a-z0-9]+", "".join(c for c in text if not unicodedata.combining(c))))


def _positions(cells: list[Any], layout: Layout) -> dict[str, list[int]]:
    plain = [_plain_heading(cell) for cell in cells]
    best = {
        name: next((h for h in spellings if h in plain), None) for name, spellings in layout.headings.items()
    }
    return {
        name: [at for at, h in enumerate(plain) if h == heading] for name, heading in best.items() if heading
    }


def _lacking(cells: list[Any], layout: Layout) -> list[str]:
    found = _positions(cells, layout)
    return [names[0] for names in layout.required if not found.keys() & names]


def _best_header(rows: Iterable[Row], layout: Layout) -> Row:
    return min(islice(rows, _HEADER_WITHIN), key=lambda row: len(_lacking(row[1], layout)), default=(0, []))


def _decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or marked or "utf-8").replace("\ufeff", ""), False
    except LookupError as error:
        raise InputError(f"--encoding {encoding} is not a known text encoding") from error
    except UnicodeError as error:
        if encoding or marked:
            raise InputError(
                f"it is not {encoding or marked} text; name its encoding with --encoding"
            ) from error
    # Any well-formed UTF-8 beyond ASCII means a UTF-8 file with a stray byte, rather than a code page.
    mostly_utf8 = not content.decode(errors="ignore").isascii()
    return content.decode("utf-8-sig" if mostly_utf8 else "cp1252", errors="replace"), True


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, list(cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"row {line}: a quote is never closed, or this is not a text table ({error})"
        ) from error


def _sheet_rows(path: Path, layout: Layout, wanted: str | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.TABLE_BYTES:
                raise InputError(
                    f"it unpacks to more than the limit of {limits.megabytes(limits.TABLE_BYTES)}"
                )
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            sheets = {}
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                cells = islice(sheet.iter_rows(values_only=True), limits.TABLE_ROWS + _HEADER_WITHIN + 1)
                sheets[sheet.title] = [
                    (n, list(row[: limits.TABLE_COLUMNS])) for n, row in enumerate(cells, 1)
                ]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do
        raise InputError(f"it is not a readable xlsx workbook ({error})") from error
    if wanted is not None and wanted not in sheets:
        raise InputError(f"it has no sheet {wanted!r}; --sheet may be {', '.join(sheets)}")
    fitting = [name for name, rows in sheets.items() if not _lacking(_best_header(rows, layout)[1], layout)]
    if wanted is None and len(fitting) > 1:
        raise InputError(f"the sheets {', '.join(fitting)} each hold a table; choose one with --sheet")
    return sheets.get(wanted or next(iter(fitting or sheets), ""), [])


def _is_blank(cell: Any) -> bool:
    return cell is None or not str(cell).strip()


def _has_digit(cell: Any) -> bool:
    return cell is not None and any(character.isdigit() for character in str(cell))


def _is_decoration(cells: list[Any], dates: list[Any], label: Any) -> bool:
    """Empty rows, rules, comments, units, repeated headers and totals."""
    if any(_TOTAL.fullmatch(str(cell)) for cell in (*dates, label) if isinstance(cell, str)):
        return True
    if any(map(_has_digit, dates)) and not str(dates[0]).lstrip().startswith("#"):
        return False
    filled = [str(cell).strip() for cell in cells if not _is_blank(cell)]
    return not any(map(_has_digit, filled)) or filled[0].startswith("#") or bool(_TOTAL.fullmatch(filled[0]))


def _is_footnote(cells: list[Any]) -> bool:
    """A line of prose. One cell that starts with a digit is more likely a row that was cut off."""
    filled = [str(cell).strip() for cell in cells if not _is_blank(cell)]
    labelled = re.match(r"\W*(sources?|notes?)\s*:", filled[0], re.IGNORECASE)
    return bool(labelled) or (len(filled) == 1 and len(re.findall(r"[^\W\d]{3,}", filled[0])) >= 2)


def _body(
    rows: Iterable[Row], header: Row, layout: Layout, ragged_is_fine: bool
) -> tuple[list[int], dict[str, list[Any]]]:
    positions = _positions(header[1], layout)
    if twice := [name for name, found in positions.items() if len(found) > 1]:
        raise InputError(f"row {header[0]}: two columns are headed {twice[0]!r}; rename or remove one")
    at = {name: found[0] for name, found in positions.items()}
    numbers: list[int] = []
    columns: dict[str, list[Any]] = {name: [] for name in at}
    for number, cells in rows:
        if number <= header[0]:
            continue
        picked = {name: cells[index] if index < len(cells) else None for name, index in at.items()}
        dates = [picked[name] for name in layout.dated_by if name in picked]
        if _is_decoration(cells, dates, picked.get("region")) or _is_footnote(cells):
            continue
        if not ragged_is_fine and not all(map(_is_blank, cells[len(header[1]) :])):
            raise InputError(
                f"row {number} has more cells than the header; quote numbers that hold the delimiter"
            )
        if not ragged_is_fine and len(cells) <= max(at.values()):
            raise InputError(f"row {number} has fewer cells than the header; the file may be cut off")
        numbers.append(number)
        if len(numbers) > limits.TABLE_ROWS:
            raise InputError(f"it has more than the limit of {limits.TABLE_ROWS:,} rows")
        for name, cell in picked.items():
            columns[name].append(cell)
    if not numbers:
        raise InputError("it has a header and no rows")
    return numbers, columns


def read_grid(path: Path, layout: Layout, options: TableOptions) -> Grid:
    with path.open("rb") as stream:
        content = stream.read(limits.TABLE_BYTES + 1)
    if len(content) > limits.TABLE_BYTES:
        raise InputError(f"it is larger than the limit of {limits.megabytes(limits.TABLE_BYTES)}")
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("it is an old or encrypted workbook, or gzipped; save it as xlsx or plain CSV")
    rows: Iterable[Row]
    if content.startswith(b"PK\x03\x04"):
        rows, delimiter, guessed = _sheet_rows(path, layout, options.sheet), None, False
        header = _best_header(rows, layout)
    else:
        text, guessed = _decode(content, options.encoding)
        if not text.strip():
            raise InputError("it is empty")
        if text.count("\n") > limits.TABLE_ROWS + _HEADER_WITHIN:
            raise InputError(f"it has more than the limit of {limits.TABLE_ROWS:,} rows")
        headers = {mark: _best_header(_text_rows(text[:100_000], mark), layout) for mark in ",;\t|"}
        delimiter = min(headers, key=lambda mark: len(_lacking(headers[mark][1], layout)))
        rows, header = _text_rows(text.rstrip("\x1a"), delimiter), headers[delimiter]
    if lacking := _lacking(header[1], layout):
        seen = ", ".join(str(cell).strip() for cell in header[1] if not _is_blank(cell))[:200]
        raise InputError(
            f"no column is headed {' or '.join(map(repr, lacking))}; row {header[0]} has: {seen}"
        )
    numbers, columns = _body(rows, header, layout, ragged_is_fine=delimiter is None)
    headings = {
        name: _plain_heading(header[1][found[0]]) for name, found in _positions(header[1], layout).items()
    }
    return Grid(numbers, columns, headings, delimiter, guessed)


def texts(grid: Grid, column: str) -> list[str]:
    """A column of names. In an unmarked code page, only letters that the Latin ones share are trusted."""
    cells = ("" if cell is None else str(cell).replace("\0", "") for cell in grid.columns[column])
    names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    if grid.code_page_guessed:
        for name in dict.fromkeys(names):
            central = name.encode("cp1252", errors="replace").decode("cp1250", errors="replace")
            if central != name or sum(not c.isascii() for c in name) > len(name) / 2:
                raise InputError(
                    f"row {grid.rows[names.index(name)]}: the file is not UTF-8, and this "
                    f"name reads {name!r} here but differently in "
                    "other code pages; name the right one, as in --encoding cp1252"
                )
    return names
