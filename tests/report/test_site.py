import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import undercount
from made_up import COUNTRIES, status_of, wave
from undercount.report import numbers
from undercount.report.publish import publish

BOUNDS = ("", "_lo95", "_lo50", "_hi50", "_hi95")


@pytest.fixture(scope="module")
def site(small_world):
    return small_world / "reports/world/latest"


@pytest.fixture
def page():
    """A browser tab. A console error, or a request beyond the folder, fails the test."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=executable, args=["--disable-background-networking", "--disable-component-update"]
        )
        page, faults = browser.new_page(offline=True), []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url),
        )
        yield page
        browser.close()
    assert faults == []


def test_the_published_files_have_their_columns(site, small_world):
    quantities = ("infections", "cumulative", "ever_infected", "ascertainment", "rho", "beta", "rt")
    incidence = pd.read_csv(site / "incidence.csv")
    assert list(incidence)[:39] == [
        "region",
        "date",
        "reported",
        "test_rate",
        *(q + b for q in quantities for b in BOUNDS),
    ]
    for quantity in quantities:
        assert (
            incidence[[quantity + b for b in ("_lo95", "_lo50", "", "_hi50", "_hi95")]]
            .diff(axis=1)
            .min(axis=None)
            >= 0
        )
    assert ",".join(pd.read_csv(site / "parameters.csv")).startswith(
        "region,parameter,median,lo95,hi95,prior_median,contraction,r_hat,ess_bulk"
    )
    status = status_of(small_world, "world")
    assert {"format_version", "regions", "sources", "spec", "seed", "versions"} <= status.keys()
    assert all(
        {"status", "reason", "evidence", "r_hat", "ess_bulk", "divergences", "seconds"} <= r.keys()
        for r in status["regions"].values()
    )
    assert (status["regions"]["TCD"]["status"], status["regions"]["TCD"]["reason"]) == (
        "skipped",
        "no tests are reported",
    )
    assert [status["regions"][code]["evidence"] for code in ("SWE", "PER")] == ["own surveys", "borrowed"]


def test_every_link_leads_somewhere_and_disagreements_are_shown(site):
    for path in site.rglob("index.html"):
        links = re.findall(r'(?:href|src)="(?!data:)([^"]*)"', path.read_text())
        assert links
        assert [link for link in links if not (path.parent / link).is_file()] == []
    assert "Cases: disagreement" in (site / "regions/HUN/index.html").read_text()
    assert "Cases: disagreement" not in (site / "regions/DNK/index.html").read_text()


def test_the_overview_sorts_searches_and_links(page, site):
    def shown():
        return [row.get_attribute("data-region") for row in page.locator("#regions tbody tr:visible").all()]

    page.goto((site / "index.html").as_uri())
    expected = pd.read_csv(site / "summary.csv").sort_values("infections_per_100")["region"].tolist()
    for order in (expected, expected[::-1]):
        page.get_by_role("button", name="True infections per 100").click()
        assert shown() == order
    page.fill("#search", "côte")
    assert shown() == ["CIV"]
    page.click("#regions tbody tr:visible a")
    assert page.inner_text("h1") == COUNTRIES["CIV"]
    assert (
        page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.alt.length > 20)")
        == [True] * 6
    )


def test_pages_fit_a_phone_and_borrowed_estimates_look_different(page, site):
    page.set_viewport_size({"width": 390, "height": 800})
    for name in ("regions/SWE/index.html", "index.html"):
        page.goto((site / name).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    looks = [
        page.eval_on_selector(f"[data-region={code}] .estimate", "cell => getComputedStyle(cell).fontStyle")
        for code in ("SWE", "PER")
    ]
    assert looks == ["normal", "italic"]


def test_the_numbers_on_the_pages_are_those_in_the_csv_files(site):
    overview, summary = (
        (site / "index.html").read_text(),
        pd.read_csv(site / "summary.csv").set_index("region"),
    )
    last_days = pd.read_csv(site / "incidence.csv").groupby("region").last()
    for code, row in summary.iterrows():
        totals = [last_days.loc[code, f"cumulative{b}"] for b in ("", "_lo95", "_hi95")]
        assert totals == [row[f"infections{b}"] for b in ("", "_lo95", "_hi95")]
        own = pd.read_csv(site / "regions" / code / "incidence.csv")
        assert own["cumulative"].iloc[-1] == totals[0]
        cells = re.search(
            rf'data-region="{code}".*?"estimate">([\d.]+) <small>\(([\d.]+) to ([\d.]+)\)',
            overview,
            re.DOTALL,
        ).groups()
        for cell, total in zip(cells, totals, strict=True):
            assert float(cell) == pytest.approx(
                100 * total / row["population"], abs=0.5001 * 10 ** -len(cell.partition(".")[2])
            )
        infections, between = numbers.people(*totals)
        assert (
            f"{infections} infections (95% interval {between})"
            in (site / "regions" / code / "index.html").read_text()
        )


def test_a_name_stays_text_and_an_unconverged_fit_is_marked_everywhere(tmp_path, page):
    names = ["=1+1", "../../<img src=x onerror=alert(1)> $a^$ 東京"]
    pd.concat(wave().assign(region=name) for name in names).to_csv(tmp_path / "own.csv", index=False)
    (tmp_path / "hasty.toml").write_text("sampler.draws = 20")
    result = undercount.run(
        tmp_path / "hasty.toml", input=tmp_path / "own.csv", population=6e6, workspace=tmp_path / "space"
    )
    folder = result.path.parent
    assert set(pd.read_csv(folder / "incidence.csv")["region"]) == {"'=1+1", names[1]}
    assert set(undercount.load_run("own", workspace=tmp_path / "space").incidence["region"]) == set(names)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["hasty.toml", "own.csv", "space"]
    page.goto(result.path.as_uri())
    assert sorted(page.locator("#regions a").all_inner_texts()) == sorted(names)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    shown = [path for path in folder.rglob("*.*") if path.name != "surveys.csv"]
    assert [path.name for path in shown if "unconverged" not in path.read_text().lower()] == []


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((70.34, 65.2, 75.9), "70 (65 to 76)"),
        ((0.4712, 0.0831, 2.66), "0.47 (0.083 to 2.7)"),
        ((70.34, 70.11, 70.62), "70.3 (70.1 to 70.6)"),
        ((1234, 480, 9996), "1,200 (480 to 10,000)"),
        ((0.25, 0.25, 0.25), "0.25"),
    ],
)
def test_numbers_are_rounded_to_what_the_interval_supports(estimate, text):
    assert numbers.interval(*estimate) == text


def test_publishing_without_an_atomic_swap_recovers_from_a_kill_between_its_renames(tmp_path, monkeypatch):
    monkeypatch.setattr("undercount.report.publish._exchange", lambda *_: False)
    for text in ("first", "second"):
        publish(tmp_path / "latest", {"page": text})
    (tmp_path / "latest").rename(tmp_path / ".latest.previous")
    monkeypatch.setattr(Path, "write_bytes", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        publish(tmp_path / "latest", {"page": "third"})
    assert (tmp_path / "latest/page").read_text() == "second"
