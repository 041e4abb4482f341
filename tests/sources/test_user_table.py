import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import undercount
from undercount.sources import limits

ROWS = [("2021-01-11", "1200", "24500"), ("2021-01-12", "950", "1031000"), ("2021-01-13", "87", "1999")]


def text(rows=ROWS, delimiter=",", header=("date", "cases", "tests")):
    return "".join(delimiter.join(row) + "\n" for row in (header, *rows))


def dated(spelling):
    return text([(f'"{pd.Timestamp(day):{spelling}}"', *rest) for day, *rest in ROWS])


def grouped(mark, delimiter, decimals=""):
    return text(
        [(day, *(f'"{int(n):,}'.replace(",", mark) + f'{decimals}"' for n in rest)) for day, *rest in ROWS],
        delimiter,
    )


@pytest.fixture
def correct(tmp_path):
    def correct(content, population=5e6, **options):
        (tmp_path / "my table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return undercount.correct(tmp_path / "my table.csv", population, **options)

    return correct


def test_the_closed_form_row_by_row(correct):
    table = correct(text(), rho=0.4, gamma=0.25)
    assert list(table) == ["date", "cases", "tests", "test_rate", "ascertainment", "infections"]
    tau = (1031000 - 950) / (5e6 - 1200)
    assert table.iloc[1, 3:].tolist() == pytest.approx(
        [tau, detected := 1 - 0.6 / (1 + 4 * tau) ** 3, 950 / detected]
    )


SAVED_AS = {
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16 with tabs": text(delimiter="\t").encode("utf-16"),
    "unmarked utf-16": text().encode("utf-16-le"),
    "code page in the title": ("Tilfælde på Sjælland\n" + text()).encode("cp1252"),
    "decimal commas": grouped(".", ";", ",0"),
    "thousands points": grouped(".", ";"),
    "thousands commas": grouped(",", ","),
    "thousands spaces": grouped("\u202f", "\t"),
    "headings": text(header=(" Date ", "New Cases", "TESTS (n)")),
    "titles, gaps and totals": "sep=,\nDaily figures, 2021\n\n"
    + text([ROWS[0], ("", "", ""), *ROWS[1:], ("Total", "2237", "1057499"), ("Source: the ministry",)]),
    "unsorted, with carriage returns": text(ROWS[::-1]).replace("\n", "\r"),
    "a repeated row": text([*ROWS, ROWS[0]]),
    **{
        f"dates as {s}": dated(s)
        for s in (
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%Y%m%d",
            "%Y-%m-%dT23:30:00+05:00",
        )
    },
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(correct, name):
    assert_frame_equal(correct(SAVED_AS[name]), correct(text()))


def test_workbooks(correct, tmp_path):
    expected, path = correct(text()), tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        expected.iloc[:, :3].to_excel(book, sheet_name="Daily", startrow=3)
    assert_frame_equal(undercount.correct(path, 5e6), expected)
    with pd.ExcelWriter(path, mode="a") as book:
        expected.iloc[:1, :3].to_excel(book, sheet_name="Old")
    with pytest.raises(undercount.InputError, match=r"Daily, Old .* --sheet"):
        undercount.correct(path, 5e6)
    assert len(undercount.correct(path, 5e6, sheet="Old")) == 1


@pytest.mark.parametrize(
    ("content", "flag", "option", "column", "value"),
    [
        (
            text([("01/02/2021", "5", "90")]),
            "--date-order",
            {"date_order": "mdy"},
            "date",
            pd.Timestamp("2021-01-02"),
        ),
        (text([("2021-01-02", "1.234", "9.876")]), "--decimal", {"decimal": "comma"}, "cases", 1234),
        (
            "region,date,cases,tests\nSjælland,2021-01-02,5,90\nØ,2021-01-02,5,90".encode("cp1252"),
            "--encoding",
            {"encoding": "cp1252"},
            "region",
            "Sjælland",
        ),
    ],
)
def test_true_ambiguity_names_the_file_row_and_flag(correct, content, flag, option, column, value):
    with pytest.raises(undercount.InputError, match=rf"my table\.csv: row 2: .*{flag}"):
        correct(content)
    assert correct(content, **option)[column][0] == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (text([]), "no rows"),
        ("date,cases\n2021-01-01,4", "no column is headed 'tests'"),
        (text([*ROWS, ("2021-02-30", "1", "2")]), "row 5: '2021-02-30' is not a date"),
        (text([*ROWS, ("2021-01-14", "few", "2")]), "row 5: cases 'few' is not a number"),
        (text([*ROWS, ("2021-01-14", "1", "200", "000")]), "row 5 has more cells"),
        (text([*ROWS, ("2021-01-14", "1")]), "row 5 has fewer cells"),
        (text([*ROWS, ("", "1", "20")]), "row 5 has no date"),
        (text([*ROWS, ("2021-01-13", "1", "2")]), "rows 4 and 5 give different figures"),
        (text([("2021-01-13", "6000000", "7000000")]), "more cases than its population"),
        (b"PK\x03\x04 not really", "not a readable xlsx"),
        (bytes(range(256)) * 9, "no column is headed"),
    ],
    ids=range(12),
)
def test_bad_input_names_its_cause(correct, content, cause):
    with pytest.raises(undercount.InputError, match=cause):
        correct(content)


def test_missing_is_not_zero(correct):
    table = correct(
        text(
            [
                ("2021-01-11", "", "900"),
                ("2021-01-12", "5", "n/a"),
                ("2021-01-13", "9", "3"),
                ("2021-01-14", "0", "9"),
            ]
        )
    )
    assert table["infections"].isna().tolist() == [True, True, True, False]


def test_weekly_rows_give_a_daily_rate_and_regions_keep_their_populations(correct):
    rows = [
        f"{region},{day},70,7070,{people}"
        for region, people in (("A", 1000), ("NA", 10_000))
        for day in ("2021-01-03", "2021-01-10")
    ]
    table = correct("\n".join(["region,week ending,cases,tests,population", *rows]), None)
    assert table["region"].tolist() == ["A", "A", "NA", "NA"]
    assert table["test_rate"].tolist() == pytest.approx([1, 1000 / 930, 0.1, 1000 / 9930])


@pytest.mark.parametrize(("limit", "value"), [("TABLE_BYTES", 50), ("TABLE_ROWS", 2), ("REGION_DAYS", 1)])
def test_limits(correct, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(undercount.InputError, match="the limit of"):
        correct(text())
