"""Writing files so that a kill or a full disk never leaves half of one, and naming them safely."""

import hashlib
import json
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from undercount.errors import InputError

PARTIAL_SUFFIX = ".partial"
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def write_json(path: Path, value: Any) -> None:
    write(path, json.dumps(value, indent=1, default=str, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from error


def require_version(found: object, known: int, what: object) -> None:
    """Refuse a stored format that this release would misread."""
    if found not in range(1, known + 1):
        raise InputError(f"{what} has format version {found}, and this undercount reads up to {known}")


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def code_fingerprint(*patterns: str) -> str:
    """A hash of some of the package's own files, so that an upgrade outdates what they made."""
    package = Path(__file__).parent
    return fingerprint([sha256(path) for pattern in patterns for path in sorted(package.glob(pattern))])


def fingerprint(*parts: Any) -> str:
    """A short hash of JSON-like values, to tell whether the inputs of some work changed."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def slug(name: str) -> str:
    """A file name for a region. ISO3 codes stay; other names gain a hash, so that no two collide."""
    if re.fullmatch(r"[A-Z]{3}", name) and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return f"{re.sub(r'[^a-z0-9]+', '-', plain).strip('-')[:40] or 'region'}-{fingerprint(name)[:8]}"
