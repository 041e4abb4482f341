from pathlib import Path

import pytest

import undercount
from made_up import write_mirror

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the publishers' real files are not in ../shared/data")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def no_outside_hosts():
    """Any request for another host goes to a closed port on this machine instead."""
    with pytest.MonkeyPatch.context() as patch:
        for scheme in ("http", "https"):
            patch.setenv(f"{scheme}_proxy", "http://127.0.0.1:9")
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(scope="session")
def made_up_mirror(tmp_path_factory):
    return write_mirror(tmp_path_factory.mktemp("mirror"))


@pytest.fixture(scope="session")
def small_world(tmp_path_factory, made_up_mirror):
    """A workspace in which `run world` has published the made-up countries. Leave its fits alone."""
    workspace = tmp_path_factory.mktemp("world")
    assert undercount.run("world", mirror=made_up_mirror, workspace=workspace).exit_status == 0
    return workspace
