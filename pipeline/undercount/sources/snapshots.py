"""Immutable copies of a source, named by content hash, with an index of when each was in use."""

import shutil
from datetime import date, datetime, timedelta
from pathlib import Path

from undercount import files
from undercount.errors import InputError
from undercount.toml_files import Settings, validated

FORMAT_VERSION = 1
KEEP_ALL_FOR = timedelta(days=30)


class Snapshot(Settings):
    sha256: str
    url: str
    retrieved_at: datetime
    last_date: date | None
    extent: int  # rows, with a weekly row counted as seven
    etag: str | None = None
    last_modified: str | None = None
    pruned: bool = False


class SnapshotStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._index = folder / "index.json"
        self.history: list[Snapshot] = []
        if self._index.exists():
            stored = files.read_json(self._index)
            files.require_version(stored.get("format_version"), FORMAT_VERSION, self._index)
            self.history = [validated(Snapshot, entry, self._index) for entry in stored["snapshots"]]

    def path(self, snapshot: Snapshot) -> Path:
        return self.folder / snapshot.sha256

    def intact(self, snapshot: Snapshot) -> bool:
        return self.path(snapshot).is_file() and files.sha256(self.path(snapshot)) == snapshot.sha256

    def latest(self) -> Snapshot | None:
        """The newest snapshot whose bytes still match their hash."""
        return next((snapshot for snapshot in reversed(self.history) if self.intact(snapshot)), None)

    def as_of(self, day: date) -> Snapshot | None:
        """The snapshot in use at the end of that day, in UTC."""
        earlier = [snapshot for snapshot in self.history if snapshot.retrieved_at.date() <= day]
        if earlier and not self.intact(earlier[-1]):
            kept = ", ".join(sorted({str(s.retrieved_at.date()) for s in self.history if not s.pruned}))
            raise InputError(
                f"the {self.folder.name} snapshot of {day} is no longer kept; those kept date from {kept}"
            )
        return earlier[-1] if earlier else None

    def last_problem(self) -> str | None:
        path = self.folder / "problem.txt"
        return path.read_text(encoding="utf-8") if path.exists() else None

    def note_problem(self, problem: str | None) -> None:
        if problem:
            files.write(self.folder / "problem.txt", problem)
        else:
            (self.folder / "problem.txt").unlink(missing_ok=True)

    def add(self, snapshot: Snapshot, content: Path) -> None:
        if not self.intact(snapshot):
            with files.replacing(self.path(snapshot)) as partial:
                shutil.copyfile(content, partial)
        if self.history and self.history[-1].sha256 == snapshot.sha256:
            # The same bytes: keep their provenance, and remember how to ask for them conditionally.
            fresh = (
                snapshot.model_dump(include={"etag", "last_modified"})
                if self.history[-1].url == snapshot.url
                else {}
            )
            self.history[-1] = self.history[-1].model_copy(update=fresh)
        else:
            self.history.append(snapshot)
        self._prune(snapshot.retrieved_at)

    def _prune(self, now: datetime) -> None:
        """Keep every snapshot in use during the last 30 days, and the last of each earlier month."""
        keep = {self.history[-1].sha256}
        for snapshot, successor in zip(self.history, self.history[1:], strict=False):
            replaced = successor.retrieved_at
            if replaced > now - KEEP_ALL_FOR or f"{replaced:%Y-%m}" != f"{snapshot.retrieved_at:%Y-%m}":
                keep.add(snapshot.sha256)
        self.history = [s.model_copy(update={"pruned": s.sha256 not in keep}) for s in self.history]
        entries = [snapshot.model_dump(mode="json") for snapshot in self.history]
        files.write_json(self._index, {"format_version": FORMAT_VERSION, "snapshots": entries})
        for snapshot in self.history:
            if snapshot.pruned:
                self.path(snapshot).unlink(missing_ok=True)
