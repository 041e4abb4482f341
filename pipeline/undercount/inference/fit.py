"""One region's saved posterior: an ArviZ NetCDF file that carries its own data, spec and input hashes."""

import io
import json
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from undercount import files
from undercount.arrays import Floats
from undercount.clean.region import RegionFacts
from undercount.errors import InputError
from undercount.inference.outcomes import Clock, Outcomes
from undercount.toml_files import Settings, validated

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
Evidence = Literal["own surveys", "borrowed", "prior only"]


class Estimate(Settings):
    median: float
    lo95: float
    hi95: float
    prior_median: float
    contraction: float | None  # 1 - posterior variance / prior variance; None where the prior is a point
    r_hat: float | None
    ess_bulk: float | None


class FitRecord(Settings):
    """What is known of a fit without opening its arrays."""

    key: str  # the hash of everything that went into it
    facts: RegionFacts
    evidence: Evidence
    simulated: bool
    problem: str | None  # why it is unconverged
    r_hat: float | None
    ess_bulk: float | None
    divergences: int
    attempts: int
    seconds: float
    timings: dict[str, float]
    estimates: dict[str, Estimate]
    shared_prior: str | None  # fits with the same label share the normals in posterior.shared_z
    spec: dict[str, Any]
    input_hashes: dict[str, str | None]
    versions: dict[str, str]

    @property
    def status(self) -> str:
        return "unconverged" if self.problem else "ok"


def to_bytes(record: FitRecord, groups: "dict[str, xr.Dataset]") -> bytes:
    import xarray as xr

    attributes = {
        "format_version": FORMAT_VERSION,
        "record": record.model_dump_json(),
        "spec": json.dumps(record.spec),
        "input_hashes": json.dumps(record.input_hashes),
    }
    groups = groups | {"posterior": groups["posterior"].assign_attrs(attributes)}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    buffer = io.BytesIO()
    # On a Dask worker, xarray would otherwise ask the cluster for a lock on this private buffer.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        tree.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()


def read_record(path: Path) -> FitRecord:
    import h5py

    try:
        with h5py.File(path) as stored:
            files.require_version(stored.attrs.get("format_version"), FORMAT_VERSION, path)
            return validated(FitRecord, json.loads(stored.attrs["record"]), path)
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is not a readable fit ({error})") from error


@dataclass(frozen=True)
class Fit:
    path: Path

    @cached_property
    def record(self) -> FitRecord:
        return read_record(self.path)

    @cached_property
    def _groups(self) -> "dict[str, xr.Dataset]":
        return {}

    def group(self, name: str) -> "xr.Dataset":
        import xarray as xr

        if name not in self._groups:
            self._groups[name] = xr.load_dataset(self.path, group=name, engine="h5netcdf")
        return self._groups[name]

    def draws(self, variable: str, group: str = "posterior") -> Floats:
        """With chains and draws flattened into the last axis."""
        values = self.group(group)[variable].to_numpy().astype(float)
        return np.ascontiguousarray(values.reshape(-1, *values.shape[2:]).T)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The window's data and quantiles, by date."""
        return self.group("summary").to_dataframe()

    @cached_property
    def outcomes(self) -> Outcomes:
        known, facts = self.group("constant_data"), self.record.facts
        clock = Clock(
            days=pd.DatetimeIndex(known["date"].to_numpy()),
            tau=known["tau"].to_numpy(),
            omicron=known["omicron"].to_numpy(),
            population=facts.population,
            origin=pd.Timestamp(known.attrs["origin"]),
            start=pd.Timestamp(facts.start),
            end=pd.Timestamp(facts.end),
        )
        return Outcomes(clock, self.draws("infection_knots"), self.draws("rho_knots"), self.draws("gamma"))
