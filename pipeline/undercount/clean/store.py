"""A spec's clean tables on disk: one CSV a region, and an index that says what each was made from."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from undercount import files
from undercount.clean.region import Region, RegionFacts
from undercount.clean.surveys import Judged
from undercount.toml_files import Settings

FORMAT_VERSION = 1


class Skipped(Settings):
    name: str
    reason: str
    failed: bool = False  # a fault in the cleaning rather than a lack in the data


class Entry(Settings):
    made_from: str
    outcome: RegionFacts | Skipped
    sha256: str | None = None


class Index(Settings):
    format_version: int = FORMAT_VERSION
    made_from: str = ""
    entries: dict[str, Entry] = {}  # noqa: RUF012
    unplaced_surveys: tuple[Judged, ...] = ()  # of regions that have no table


@dataclass
class Cleaned:
    regions: dict[str, Region] = field(default_factory=dict)
    skipped: dict[str, Skipped] = field(default_factory=dict)
    unplaced_surveys: tuple[Judged, ...] = ()


@dataclass(frozen=True)
class CleanStore:
    """All of it can be made again from the snapshots, so whatever is unreadable counts as absent."""

    folder: Path

    def _table(self, code: str) -> Path:
        return self.folder / f"{files.slug(code)}.csv"

    def index(self) -> Index:
        try:
            index = Index.model_validate_json((self.folder / "index.json").read_bytes())
        except (OSError, ValueError):
            return Index()
        whole = {code: entry for code, entry in index.entries.items() if self._is_whole(code, entry)}
        return index if len(whole) == len(index.entries) else Index(entries=whole)

    def _is_whole(self, code: str, entry: Entry) -> bool:
        path = self._table(code)
        return entry.sha256 is None or (path.exists() and files.sha256(path) == entry.sha256)

    def add(self, region: Region, made_from: str) -> Entry:
        path = self._table(region.facts.code)
        files.write(path, region.daily.to_csv(index_label="date", lineterminator="\n"))
        return Entry(made_from=made_from, outcome=region.facts, sha256=files.sha256(path))

    def commit(self, index: Index) -> None:
        files.write(self.folder / "index.json", index.model_dump_json())

    def load(self, index: Index) -> Cleaned:
        cleaned = Cleaned(unplaced_surveys=index.unplaced_surveys)
        for code, entry in index.entries.items():
            if isinstance(entry.outcome, Skipped):
                cleaned.skipped[code] = entry.outcome
            else:
                daily = pd.read_csv(self._table(code), index_col="date")
                daily.index = pd.date_range(daily.index[0], periods=len(daily), name="date")
                cleaned.regions[code] = Region(entry.outcome, daily)
        return cleaned
