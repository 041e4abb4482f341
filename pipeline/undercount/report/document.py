"""The parts that every page is made of, and the one place where they become HTML."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the extension
    svg: str
    alt: str
    caption: str = ""

    @property
    def data_uri(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False  # its cells are sentences, so they wrap
    folded: str = ""  # a long table hides behind this label


def score_table(scores: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> Table:
    """`columns` gives each column's heading and format. A missing score is left blank."""
    rows = [
        ["" if pd.isna(row[key]) else form.format(row[key]) for key, (_, form) in columns.items()]
        for row in scores.to_dict("records")
    ]
    return Table([heading for heading, _ in columns.values()], rows)


@dataclass(frozen=True)
class Section:
    title: str = ""
    text: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    points: Sequence[str] = ()
    links: Sequence[tuple[str, str]] = ()  # (address, words)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("undercount.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fragment(template: str, **values: Any) -> Markup:
    return Markup(_templates().get_template(template).render(values))


def sections_html(sections: Iterable[Section], embed: bool = True) -> Markup:
    """Without `embed`, each picture is expected beside the page as NAME.svg."""
    return fragment("sections.html", sections=list(sections), embed=embed)


def page(title: str, lead: str, body: Markup, warnings: Sequence[str] = (), home: str = "") -> str:
    return str(fragment("page.html", title=title, lead=lead, body=body, warnings=warnings, home=home))


def picture_files(sections: Iterable[Section]) -> dict[str, str]:
    return {f"{picture.name}.svg": picture.svg for section in sections for picture in section.pictures}


def standalone(
    title: str, lead: str, sections: Sequence[Section], warnings: Sequence[str] = ()
) -> dict[str, str]:
    """The files of a self-contained page, with its figures beside it for download."""
    return {"index.html": page(title, lead, sections_html(sections), warnings), **picture_files(sections)}
