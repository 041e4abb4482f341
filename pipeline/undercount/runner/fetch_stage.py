"""Fetch the sources that a spec needs, and no others."""

from undercount.errors import UndercountError
from undercount.runner.request import Request
from undercount.sources.catalog import load_catalog
from undercount.sources.fetch import Fetched, Fetcher
from undercount.spec import Spec


def _needed(spec: Spec) -> tuple[list[str], list[str]]:
    """The sources that a run cannot do without, and those it can."""
    surveys = ["serotracker"] if spec.surveys.serotracker and spec.surveys.use else []
    if spec.data.cases == "ssi":
        antigen = ["ssi-antigen"] if spec.data.antigen_weight else []
        return ["ssi-pcr", *antigen], ["ssi-deaths", "ssi-omicron", *surveys]
    if spec.data.cases == "who":
        return ["owid", "who"], surveys
    if spec.data.cases == "owid":
        return ["owid"], [*(["who"] if spec.data.cross_check else []), *surveys]
    return [], []


def fetch_sources(request: Request, refresh: bool) -> dict[str, Fetched]:
    """Without `refresh`, report what the last fetch left."""
    required, optional = _needed(request.spec)
    if not required:
        return {}
    workspace = request.workspace
    catalog = load_catalog(workspace.root)
    workspace.scratch.mkdir(parents=True, exist_ok=True)
    fetcher = Fetcher(
        workspace.raw,
        workspace.scratch,
        request.mirror,
        request.offline,
        request.as_of,
        request.accept_smaller,
    )
    get = fetcher.fetch if refresh else fetcher.recall
    sources = {name: get(catalog[name]) for name in (*required, *optional)}
    if "owid" in sources and sources["owid"].problem and "who" not in sources:
        sources["who"] = get(catalog["who"])
    if "owid" in sources and sources["owid"].snapshot is None:
        sources["owid-testing"] = get(catalog["owid-testing"])
        if sources["owid-testing"].snapshot:
            required = ["owid-testing", "who"]
    if absent := [name for name in required if sources[name].snapshot is None]:
        raise UndercountError("; ".join(f"{name} is unavailable: {sources[name].problem}" for name in absent))
    return sources
