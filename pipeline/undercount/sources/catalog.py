"""The list of sources in data/sources.toml, and the reader of each."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from undercount import bundled, files
from undercount.errors import InputError
from undercount.sources import owid, serotracker, ssi, who
from undercount.toml_files import Settings, read_toml, validated

FORMAT_VERSION = 1
READERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    "owid": owid.read_owid,
    "owid-testing": owid.read_owid_testing,
    "who": who.read_who,
    "ssi-pcr": ssi.read_ssi_tests,
    "ssi-antigen": ssi.read_ssi_tests,
    "ssi-deaths": ssi.read_ssi_deaths,
    "ssi-omicron": ssi.read_ssi_omicron,
    "serotracker": serotracker.read_serotracker,
}


class Source(Settings):
    name: str
    title: str
    credit: str
    urls: list[str]
    mirror: list[str]
    member: str | None = None


def load_catalog(workspace: Path) -> dict[str, Source]:
    """The shipped sources, with whatever the workspace's own file sets laid over them."""
    entries = read_toml(bundled.find("data/sources.toml"))
    path = bundled.find("data/sources.toml", workspace)
    own = read_toml(path)
    files.require_version(own.pop("format_version", 1), FORMAT_VERSION, path)
    if unknown := [name for name in own if name not in READERS or not isinstance(own[name], dict)]:
        raise InputError(f"{path}: {unknown[0]} is not a source; the sources are {', '.join(READERS)}")
    return {
        name: validated(Source, {"name": name, **entries[name], **own.get(name, {})}, f"{path} [{name}]")
        for name in READERS
    }
