"""Everything drawn or tabulated from one fit. It is made in a worker, and kept until the fit changes."""

import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from undercount import files
from undercount.clean.region import Region
from undercount.inference.fit import Fit
from undercount.report import document
from undercount.report.csv_text import to_csv
from undercount.report.document import Section

_DOWNLOAD_COLUMNS = "region|date|reported|test_rate.*|infections.*|cumulative(_..95)?|status|simulated"


@dataclass(frozen=True)
class RegionFiles:
    fit_path: Path
    fit_stamp: str
    region: Region
    alone: bool  # its page is the run's front page, so it embeds its figures
    credits: tuple[str, ...]
    stale: tuple[str, ...]

    @property
    def key(self) -> str:
        code = files.code_fingerprint(
            "report/**/*.py",
            "report/templates/*",
            "inference/outcomes.py",
            "inference/joint.py",
            "clean/test_rate.py",
        )
        return files.fingerprint(
            code, self.fit_stamp, self.region.facts.model_dump_json(), self.alone, self.credits, self.stale
        )

    def make(self) -> dict[str, str | bytes]:
        """Files under page/ are published as they are. The rest go into the run's own files."""
        from undercount.inference.joint import shared_normals
        from undercount.report import caveats, summary, tables
        from undercount.report.region_page import region_sections

        fit = Fit(self.fit_path)
        row, incidence = summary.summary_row(fit, self.region), tables.incidence_table(fit)
        sections = region_sections(fit, self.region, row)
        lead, warnings = summary.headline(fit, row), caveats.warnings_for(fit, self.region)
        published = document.picture_files(sections)
        if self.alone:
            body = str(document.sections_html(sections))
        else:
            links = [
                ("incidence.csv", "Daily infections (CSV)"),
                ("../../incidence.csv", "Every daily quantity, for all regions (CSV)"),
            ]
            sections.append(Section("Sources and downloads", points=self.credits, links=links))
            html, body = document.sections_html(sections, embed=False), ""
            published["index.html"] = document.page(
                row["name"], lead, html, [*warnings, *self.stale], home="../../index.html"
            )
            published["incidence.csv"] = to_csv(incidence.filter(regex=f"^({_DOWNLOAD_COLUMNS})$"))

        # Totals to each month's end, from which the overview ranks regions over a common period.
        month_ends = pd.DatetimeIndex(fit.daily.index).is_month_end
        per_head = fit.outcomes.daily("cumulative")[month_ends] / row["population"]
        reported = fit.daily["reported"].fillna(0).cumsum()[month_ends] / row["population"]
        draws = io.BytesIO()
        np.savez(draws, allow_pickle=False, per_head=per_head.astype(np.float32), **shared_normals(fit))
        facts = {
            "row": row,
            "lead": lead,
            "warnings": warnings,
            "body": body,
            "reported": {f"{d:%Y-%m-%d}": v for d, v in reported.items()},
        }
        return {
            **{f"page/{name}": content for name, content in published.items()},
            "incidence.csv": to_csv(incidence),
            "parameters.csv": to_csv(tables.parameters_table(fit)),
            "draws.npz": draws.getvalue(),
            "facts.json": json.dumps(facts),
        }
