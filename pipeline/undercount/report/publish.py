"""Replace a published folder in one step, so that a reader sees the old report or the new, never a mix."""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_CURRENT_FOLDER, _EXCHANGE = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS


def _exchange(first: Path, second: Path) -> bool:
    """Python has no call that swaps two folders atomically, but Linux and macOS do."""
    one, other = os.fsencode(first), os.fsencode(second)
    with suppress(AttributeError, OSError, TypeError):
        system = ctypes.CDLL(None)
        if sys.platform == "darwin":
            return bool(system.renamex_np(one, other, _EXCHANGE) == 0)
        return bool(system.renameat2(_CURRENT_FOLDER, one, _CURRENT_FOLDER, other, _EXCHANGE) == 0)
    return False


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield an empty folder that becomes `target` only if the block finishes."""
    target.parent.mkdir(parents=True, exist_ok=True)
    staging, aside = (target.with_name(f".{target.name}.{word}") for word in ("next", "previous"))
    with FileLock(target.with_name(".lock")):
        if aside.exists() and not target.exists():  # killed between the two renames below
            aside.rename(target)
        try:
            for leftover in (staging, aside):
                shutil.rmtree(leftover, ignore_errors=True)
            staging.mkdir()
            yield staging
            if not (target.exists() and _exchange(staging, target)):
                if target.exists():
                    target.rename(aside)
                staging.rename(target)
                shutil.rmtree(aside, ignore_errors=True)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def write_all(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def publish(target: Path, contents: Mapping[str, str | bytes]) -> None:
    with staged(target) as folder:
        write_all(folder, contents)
