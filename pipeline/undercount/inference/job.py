"""A fit to be made. It holds all its inputs, so a worker needs no shared disk."""

from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version

from undercount import files
from undercount.clean.region import Region
from undercount.inference.rho_prior import Coefficients
from undercount.spec import Spec

# Raise this with any change that alters a posterior, so that saved fits are made again.
MODEL_VERSION = 2
_PACKAGES = ("undercount", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "pandas")


def package_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


@dataclass(frozen=True)
class FitJob:
    region: Region
    spec: Spec
    learned: Coefficients | None = None
    shared_prior: str | None = None
    input_hashes: dict[str, str | None] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        """Changes only with what this region's saved fit depends on."""
        spec, facts = self.spec, self.region.facts
        return files.fingerprint(
            MODEL_VERSION,
            self.region.digest,
            facts.model_dump(exclude={"repairs", "surveys"}),
            [judged.model_dump() for judged in facts.surveys if judged.comparable],
            spec.prior.model_dump(exclude={"rho": {"also_fixed_at"}}),
            spec.sampler.model_dump(exclude={"time_limit_seconds"}),
            (spec.seed, spec.simulated, spec.data.report_delay_days),
            self.learned and self.learned.model_dump(),
        )

    @property
    def simulated(self) -> bool:
        return self.spec.simulated or bool(self.region.daily["true_infections"].count())

    @property
    def seed(self) -> int:
        """A stream of its own for each region, whatever else is in the run."""
        return int(files.fingerprint(self.spec.seed, self.region.facts.code)[:12], 16)

    def run(self) -> bytes:
        """The fit's NetCDF file."""
        from undercount.inference.fitting import fit_region

        return fit_region(self)
