"""Bring a source up to date. A reply replaces the last good snapshot only after it passes its checks."""

import logging
import shutil
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit, urlunsplit

import pandas as pd

from undercount import files
from undercount.errors import InputError
from undercount.sources import limits, ssi
from undercount.sources.catalog import READERS, Source
from undercount.sources.download import Patience, Validators, download
from undercount.sources.publisher_csv import is_html, naming, unpacked
from undercount.sources.snapshots import Snapshot, SnapshotStore

log = logging.getLogger(__name__)
_SMALLEST_SHARE_KEPT = 0.5


@dataclass(frozen=True)
class Fetched:
    """The snapshot in use for a source. A `problem` makes it stale, or absent when there is no snapshot."""

    source: Source
    snapshot: Snapshot | None
    path: Path | None
    problem: str | None = None

    def read(self) -> pd.DataFrame:
        if self.path is None:
            raise InputError(f"{self.source.name} is unavailable: {self.problem}")
        with naming(self.path):
            return READERS[self.source.name](self.path)

    def provenance(self) -> dict[str, Any]:
        stored = self.snapshot.model_dump(mode="json") if self.snapshot else {}
        return {
            "title": self.source.title,
            "credit": self.source.credit,
            "hash": stored.get("sha256"),
            **{key: stored.get(key) for key in ("url", "retrieved_at", "last_date")},
            "stale": self.problem is not None,
            "problem": self.problem,
        }


def _is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def _public(location: str) -> str:
    """The location without a user name or password, since reports show it."""
    if not _is_url(location):
        return location
    parts = urlsplit(location)
    return urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2]))


def _extent(table: pd.DataFrame) -> int:
    weekly = "date" in table and (table["date"].diff().dt.days == 7).mean() > 0.9
    return len(table) * (7 if weekly else 1)


def _last_date(table: pd.DataFrame) -> date | None:
    column = table["date"] if "date" in table else table.get("end", pd.Series(dtype=object)).dropna()
    return pd.Timestamp(column.max()).date() if len(column) else None


@dataclass
class Fetcher:
    """One refresh. `scratch` holds its downloads, so that sources which share a zip fetch it once."""

    raw: Path
    scratch: Path
    mirror: str | None = None
    offline: bool = False
    as_of: date | None = None
    accept_smaller: bool = False
    patience: Patience = field(default_factory=Patience)
    _replies: dict[tuple[str, Validators], tuple[Path, Validators] | InputError | None] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        if self.mirror and not _is_url(self.mirror) and not Path(self.mirror).is_dir():
            log.warning("the mirror %s is not a folder", self.mirror)

    def recall(self, source: Source) -> Fetched:
        """What the last fetch left, with any problem. A mirror fills in for a source never fetched."""
        store = SnapshotStore(self.raw / source.name)
        if self.offline or self.as_of or (self.mirror and not store.history):
            return self.fetch(source)
        snapshot = store.latest()
        problem = store.last_problem() or (
            None if snapshot else "it has not been fetched; run `undercount fetch`"
        )
        return Fetched(source, snapshot, store.path(snapshot) if snapshot else None, problem)

    def fetch(self, source: Source) -> Fetched:
        store = SnapshotStore(self.raw / source.name)
        snapshot = store.as_of(self.as_of) if self.as_of else store.latest()
        problem = None
        if not (self.offline or self.as_of):
            snapshot, problem = self._refresh(source, store, snapshot)
            store.note_problem(problem)
        elif snapshot is None:
            problem = f"no snapshot had been fetched by {self.as_of or 'now'}"
        if problem:
            log.warning("%s is %s: %s", source.name, "stale" if snapshot else "unavailable", problem)
        return Fetched(source, snapshot, store.path(snapshot) if snapshot else None, problem)

    def _refresh(
        self, source: Source, store: SnapshotStore, last_good: Snapshot | None
    ) -> tuple[Snapshot | None, str | None]:
        locations = (
            [f"{self.mirror.rstrip('/')}/{path}" for path in source.mirror] if self.mirror else source.urls
        )
        problems: list[str] = []
        for location in locations:
            try:
                return self._take(source, location, store, last_good, is_fallback=bool(problems)), None
            except InputError as error:
                problems.append(f"{_public(location)}: {error}")
        # A mirror holds one spelling of a file, so the absence of the others explains nothing.
        telling = [p for p in problems if not (self.mirror and p.endswith(("no such file", "404 Not Found")))]
        return last_good, "; ".join(telling or problems[:1]) or "no URL is listed"

    def _take(
        self,
        source: Source,
        location: str,
        store: SnapshotStore,
        last_good: Snapshot | None,
        is_fallback: bool,
    ) -> Snapshot:
        reply = self._get(source, location, last_good)
        if reply and source.member and _is_url(location):
            with unpacked(reply[0], source.member) as stream:
                start = stream.read(20_000_000)
            if is_html(start):
                location = ssi.newest_zip_url(start.decode(errors="replace"), location)
                reply = self._get(source, location, last_good)
        if reply is None:
            assert last_good is not None  # only a request that names a snapshot can be answered "unchanged"
            return last_good
        content, validators = reply
        if source.member:
            with unpacked(content, source.member) as stream, (self.scratch / source.name).open("wb") as out:
                shutil.copyfileobj(stream, out)
            content = self.scratch / source.name
        digest = files.sha256(content)
        if last_good and digest == last_good.sha256:
            extent, last_date = last_good.extent, last_good.last_date
        else:
            table = READERS[source.name](content)
            extent, last_date = _extent(table), _last_date(table)
            self._check_against(last_good, extent, last_date, is_fallback)
            log.info("%s: new snapshot, with data to %s", source.name, last_date)
        url = (
            _public(location)
            if _is_url(location)
            else f"mirror:{location.removeprefix(self.mirror or '').lstrip('/')}"
        )
        now = datetime.now(UTC).replace(microsecond=0)
        store.add(
            Snapshot(
                sha256=digest,
                url=url,
                retrieved_at=now,
                last_date=last_date,
                extent=extent,
                **vars(validators),
            ),
            content,
        )
        return store.history[-1]

    def _check_against(
        self, last_good: Snapshot | None, extent: int, last_date: date | None, is_fallback: bool
    ) -> None:
        if last_good is None or self.accept_smaller:
            return
        advice = "If that is right, pass --accept-smaller"
        if extent < _SMALLEST_SHARE_KEPT * last_good.extent:
            raise InputError(
                f"it has lost {1 - extent / last_good.extent:.0%} of the last snapshot's rows. {advice}"
            )
        if is_fallback and last_date and last_good.last_date and last_date < last_good.last_date:
            raise InputError(f"this fallback ends on {last_date}, before the snapshot in use. {advice}")

    def _get(
        self, source: Source, location: str, last_good: Snapshot | None
    ) -> tuple[Path, Validators] | None:
        if not _is_url(location):
            return self._local(Path(location)), Validators()
        known = Validators()
        if last_good and last_good.url == _public(location):
            known = Validators(last_good.etag, last_good.last_modified)
        if (location, known) not in self._replies:
            target = self.scratch / f"reply-{len(self._replies)}"
            try:
                validators = download(location, target, known, source.name, self.patience)
                self._replies[location, known] = (target, validators) if validators else None
            except InputError as error:
                self._replies[location, known] = error
        reply = self._replies[location, known]
        if isinstance(reply, InputError):
            raise reply
        return reply

    def _local(self, path: Path) -> Path:
        if not path.is_file():
            raise InputError("no such file")
        if path.stat().st_size > limits.DOWNLOAD_BYTES:
            raise InputError(f"it is larger than the limit of {limits.megabytes(limits.DOWNLOAD_BYTES)}")
        # Checked and stored from one copy, in case the mirror is rewritten meanwhile.
        try:
            stream = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})") from error
        with stream, (self.scratch / "copy").open("wb") as out:
            shutil.copyfileobj(stream, out)
        return self.scratch / "copy"
