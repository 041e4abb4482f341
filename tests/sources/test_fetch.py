"""Fetching over real HTTP, from a server on this machine that misbehaves on request."""

import gzip
import hashlib
import io
import threading
import zipfile
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from made_up import contents_of, owid_table, ssi_text, wave
from undercount.errors import InputError
from undercount.sources import limits
from undercount.sources.catalog import load_catalog
from undercount.sources.download import Patience
from undercount.sources.fetch import Fetcher
from undercount.sources.snapshots import Snapshot, SnapshotStore

OWID = owid_table().to_csv(index=False).encode()


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers))
        fault = server.faults.pop(0) if server.faults else None
        body = server.files.get(self.path)
        tag = f'"{hashlib.md5(body or b"").hexdigest()}"'
        if fault == "hang up":
            return
        if fault == "silence":
            server.closing.wait(5)
            return
        if isinstance(fault, tuple):
            status, headers, body = *fault, b""
        elif body is None:
            status, headers, body = 404, {}, b""
        elif self.headers["If-None-Match"] == tag:
            status, headers, body = 304, {}, b""
        else:
            status, headers = 200, {"ETag": tag, "Last-Modified": "Mon, 01 Mar 2021 00:00:00 GMT"}
        if fault == "gzip":
            headers, body = {"Content-Encoding": "gzip"}, gzip.compress(body)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault in ("drop", "stall") else body)
        if fault == "stall":
            server.closing.wait(5)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.files, server.faults, server.requests, server.waits = {"/owid.csv": OWID}, [], [], []
        server.closing, server.url = threading.Event(), f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    def fetch(*names, paths=("/owid.csv",), **options):
        fetcher = Fetcher(
            tmp_path / "raw", tmp_path, patience=Patience(silence=1, sleep=server.waits.append), **options
        )
        catalog, urls = load_catalog(tmp_path), [server.url + path for path in paths]
        fetched = [
            fetcher.fetch(catalog[name].model_copy(update={"urls": urls})) for name in names or ["owid"]
        ]
        return fetched if len(names) > 1 else fetched[0]

    return fetch


def test_a_snapshot_is_named_by_its_hash_and_asked_for_conditionally(server, fetch):
    first, second = fetch(), fetch()
    assert first.path.name == hashlib.sha256(OWID).hexdigest()
    assert first.snapshot.last_date == date(2020, 9, 30)
    assert (second.snapshot, second.problem) == (first.snapshot, None)
    headers = server.requests[1][1]
    assert headers["If-None-Match"] == first.snapshot.etag
    assert headers["If-Modified-Since"] == first.snapshot.last_modified
    assert headers["User-Agent"].startswith("undercount/")


@pytest.mark.parametrize("fault", [(500, {}), "drop", "stall", "silence", "hang up"])
def test_a_passing_fault_is_retried(server, fetch, fault):
    server.faults = [fault]
    assert fetch().path.read_bytes() == OWID
    assert server.waits == [1]


def test_retries_back_off_obey_retry_after_and_end(server, fetch):
    server.faults = [(500, {}), (429, {"Retry-After": "17"}), (503, {}), (500, {})]
    assert "each of 4 attempts" in fetch().problem
    assert server.waits == [1, 17, 4]
    server.faults = [(429, {"Retry-After": "86400"})]
    assert "wait of 86400 s" in fetch().problem


def test_a_refusal_is_not_retried_and_the_fallback_serves(server, fetch):
    server.faults = [(403, {})]
    fetched = fetch(paths=("/current.csv", "/owid.csv"))
    assert (fetched.problem, fetched.snapshot.url, server.waits) == (None, f"{server.url}/owid.csv", [])


def test_redirects_and_compression_are_followed(server, fetch):
    server.faults = [(302, {"Location": "/owid.csv"}), "gzip"]
    assert fetch(paths=("/moved",)).path.read_bytes() == OWID


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"<!DOCTYPE html><html>Dashboard</html>", "HTML page"),
        (OWID[: OWID.rindex(b"\n", 0, -1) + 14], "cut off"),
        (gzip.compress(OWID)[:-200], "cut off"),
        (OWID.replace(b"new_cases", b"cases"), "lacks the column new_cases"),
        (b"\n".join(OWID.split(b"\n")[:300]), "lost 80%"),
        (b"", "empty"),
    ],
    ids=["html", "cut", "cut archive", "column", "rows", "empty"],
)
def test_a_bad_reply_leaves_the_old_snapshot_in_use(server, fetch, reply, cause):
    good = fetch()
    server.files["/owid.csv"] = reply
    stale = fetch()
    assert (stale.snapshot, stale.path.read_bytes()) == (good.snapshot, OWID)
    assert cause in stale.problem
    assert stale.provenance()["stale"]


def test_a_smaller_file_can_be_accepted_and_an_older_fallback_is_not(server, fetch):
    good, older = fetch(), owid_table().query("date < '2020-09-01'")
    server.files = {"/frozen.csv": older.to_csv(index=False).encode()}
    paths = ("/owid.csv", "/frozen.csv")
    assert fetch(paths=paths).snapshot == good.snapshot
    assert fetch(paths=paths, accept_smaller=True).snapshot.last_date == date(2020, 8, 31)


@pytest.mark.parametrize(
    ("limit", "reply", "fault"),
    [
        ("DOWNLOAD_BYTES", OWID, None),
        ("DOWNLOAD_BYTES", b"0" * 10**5, "gzip"),
        ("UNPACKED_BYTES", gzip.compress(OWID), None),
        ("PUBLISHER_ROWS", OWID, None),
    ],
    ids=["download", "inflated download", "unpacked", "rows"],
)
def test_limits(server, fetch, monkeypatch, limit, reply, fault):
    monkeypatch.setattr(limits, limit, 1000)
    server.files["/owid.csv"], server.faults = reply, [fault]
    assert "the limit of" in fetch().problem


def test_ssis_newest_surveillance_zip_is_found_and_fetched_once(server, fetch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("Test_pos_over_time.csv", ssi_text(wave()))
        members.writestr("Test_pos_over_time_antigen.csv", ssi_text(wave(seed=2)))
    links = ["covid19-31122021-a1b2", "covid19-02032022-c3d4", "dashboard-covid19-01042022-e5f6"]
    page = "".join(f'<a href="/files/overvaagningsdata-{link}">zip</a>' for link in links)
    newest = f"/files/overvaagningsdata-{links[1]}"
    server.files = {"/archive": f"<html>{page}</html>".encode(), newest: archive.getvalue()}
    pcr, antigen = fetch("ssi-pcr", "ssi-antigen", paths=("/archive",))
    assert pcr.read()["positives"].tolist() == wave()["cases"].tolist()
    assert antigen.read()["positives"].tolist() == wave(seed=2)["cases"].tolist()
    assert [path for path, _ in server.requests] == ["/archive", newest]
    assert fetch("ssi-pcr", paths=("/archive",)).snapshot == pcr.snapshot
    assert server.requests[-1][1]["If-None-Match"] == pcr.snapshot.etag


def test_every_real_file_arrives_through_a_mirror_url(server, fetch, shared):
    server.files = {f"/{name}": content for name, content in contents_of(shared / "mirror").items()}
    names = ("owid", "who", "ssi-pcr", "ssi-antigen", "ssi-deaths", "ssi-omicron", "serotracker")
    assert [fetched.problem for fetched in fetch(*names, mirror=server.url)] == [None] * len(names)


def test_a_password_in_a_url_is_not_recorded(server, fetch):
    server.files["/owid/owid-covid-data.csv"] = OWID
    fetched = fetch(mirror=server.url.replace("//", "//user:secret@"))
    assert fetched.snapshot.url == f"{server.url}/owid/owid-covid-data.csv"


def test_offline_and_as_of_send_no_request(server, fetch):
    assert "no snapshot" in fetch(offline=True).problem
    good, today = fetch(), datetime.now(UTC).date()
    assert fetch(offline=True).snapshot == fetch(as_of=today).snapshot == good.snapshot
    assert fetch(as_of=today - timedelta(days=2)).snapshot is None
    assert len(server.requests) == 1


def test_a_damaged_snapshot_is_fetched_again(fetch):
    fetch().path.write_bytes(b"rot")
    assert fetch().path.read_bytes() == OWID


def test_pruning_keeps_thirty_days_and_each_months_last(tmp_path):
    store, first = SnapshotStore(tmp_path / "store"), datetime(2021, 1, 1, 3, tzinfo=UTC)
    for day in range(100):
        (tmp_path / "reply").write_text(str(day))
        digest = hashlib.sha256(str(day).encode()).hexdigest()
        store.add(
            Snapshot(
                sha256=digest, url="x", retrieved_at=first + timedelta(days=day), last_date=None, extent=1
            ),
            tmp_path / "reply",
        )
    store = SnapshotStore(tmp_path / "store")
    kept = [int(store.path(snapshot).read_text()) for snapshot in store.history if store.intact(snapshot)]
    assert kept == [30, 58, *range(69, 100)]
    assert store.path(store.as_of(date(2021, 1, 31))).read_text() == "30"
    with pytest.raises(InputError, match="no longer kept"):
        store.as_of(date(2021, 1, 15))
