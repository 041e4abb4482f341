"""A folder with data/, models/ and reports/, and the lock that keeps two runs out of it at once."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from undercount import bundled, files
from undercount.errors import InputError, UndercountError


@dataclass(frozen=True)
class Workspace:
    root: Path

    def tracked(self, relative: str) -> Path:
        return bundled.find(relative, self.root)

    @property
    def raw(self) -> Path:
        return self.root / "data" / "raw"

    @property
    def scratch(self) -> Path:
        return self.raw / ".scratch"

    def clean(self, name: str) -> Path:
        return self.root / "data" / "clean" / name

    def fits(self, name: str) -> Path:
        return self.root / "models" / "fits" / name

    def fit(self, name: str, region: str) -> Path:
        return self.fits(name) / f"{files.slug(region)}.nc"

    def reports(self, name: str) -> Path:
        return self.root / "reports" / name

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its process dies, so a kill never leaves a stale one."""
        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"the workspace {self.root} is not a folder")
        self.root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.root / ".undercount.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise UndercountError(f"another run is in progress in {self.root} and holds its lock") from None
        try:
            self._sweep()
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()

    def _sweep(self) -> None:
        """Remove what a killed run left half written."""
        shutil.rmtree(self.scratch, ignore_errors=True)
        for folder in (self.raw, self.clean(""), self.fits("")):
            for partial in folder.rglob(f".*{files.PARTIAL_SUFFIX}"):
                partial.unlink()
