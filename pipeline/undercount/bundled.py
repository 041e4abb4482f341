"""Find a tracked spec or table: the workspace's copy if it has one, else the one that ships."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the files inside the package; an editable install reads them from the checkout.
_DEFAULTS = _PACKAGE / "defaults" if (_PACKAGE / "defaults").is_dir() else _PACKAGE.parents[1]


def find(relative: str, workspace: Path | None = None) -> Path:
    """The path of, say, "models/world.toml". It may not exist."""
    if workspace is not None and (workspace / relative).is_file():
        return workspace / relative
    return _DEFAULTS / relative


def names(folder: str, workspace: Path) -> list[str]:
    """The stems of the TOML files in a tracked folder."""
    return sorted({path.stem for root in (workspace, _DEFAULTS) for path in (root / folder).glob("*.toml")})
