import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from workbooks import save_workbook

from maintgym.base.errors import InputError
from maintgym.files.header import Layout
from maintgym.files.read_table import ReadOptions, read_table

LOG = Layout(
    "log", {"time": "duration; hours", "when": "", "done": "", "part": ""}, [["time"], ["when"]], True
)
CLEAN = "part,time,done\nA,1250.5,yes\nB,42,no\nC,7.25,yes\n"


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", LOG, ReadOptions(**options))

    return run


def column(title, cells):
    return "\n".join([title, *(f'"{cell}"' for cell in cells)])


def contents(table):
    kept = table.kept
    return np.array(table.texts("part"))[kept].tolist(), *(
        values[kept].tolist() for values in (table.durations("time").values, table.flags("done"))
    )


EXPECTED = (["A", "B", "C"], [1250.5, 42, 7.25], [1, 0, 1])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n") + ",,,\n",
        "part;time;done\nA;1.250,5;x\nB;42;\nC;7,25;X\n",
        "part;time;done\nA;1\u00a0250,5;ja\nB;４２;nein\nC;7,25;1\n",
        'part,time,done\n"A" ,"1,250.5",TRUE\nB,4.2e1,FALSE\nC,7.25,1.0\n',
        " PART ,Duration (min),Done?\nA,20:50:30,y\nB,00:42,n\nC,7m 15s,y\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Shift report, line 4\nExported,2024-03-01\n\n" + CLEAN.replace("\nB", "\n\n  \nB"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("done\n", "done\n,min,\n") + "Total,1299.75,\n",
        CLEAN.replace("\nC", "\npart,time,done\nC"),
        'note,done,time,part\nx,yes,1250.5,A\n,no,42,B\n"two\nlines",yes,7.25,C\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, text):
    assert contents(read(text)) == EXPECTED


def test_a_table_is_found_on_a_later_sheet_with_typed_cells(tmp_path):
    rows = [
        ["March"],
        [],
        [None, "Part", "Time (min)", "Done"],
        [None, "A", dt.timedelta(minutes=1250.5), True],
        [None, "B", dt.time(0, 42), False],
        [None, "C", 7.25, "x"],
    ]
    table = read_table(save_workbook(tmp_path / "t.xlsx", Notes=[["Read me"]], Data=rows), LOG)
    assert contents(table) == EXPECTED
    assert table.rows.tolist() == [4, 5, 6]


def test_two_sheets_that_could_be_the_log_need_a_choice(tmp_path):
    path = save_workbook(tmp_path / "t.xlsx", March=[["time"], [1]], April=[["time"], [1.234]])
    with pytest.raises(InputError, match=r"'March', 'April'.*--sheet"):
        read_table(path, LOG)
    assert read_table(path, LOG, ReadOptions(sheet="april")).numbers("time").tolist() == [1.234]


def test_a_formula_without_a_saved_value_is_refused_by_its_cell(tmp_path):
    rows = [["part", "time", "note"], ["A", 2, "=A2"], ["B", 3], [None, "=SUM(B2:B3)"]]
    table = read_table(save_workbook(tmp_path / "t.xlsx", Data=rows), LOG)
    assert table.numbers("time").tolist() == [2, 3]
    assert "'note' has formulas without saved values, as in cell C2" in table.notes[0]
    with pytest.raises(InputError, match=r"cell B5: the formula '=B2\*2' has no saved value"):
        read_table(save_workbook(tmp_path / "t.xlsx", Data=[*rows, [None, "=B2*2"]]), LOG)


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "t.xlsx", Data=[["time", "x"], [1], [2], [3]]))
    book.active.row_dimensions[3].hidden = book.active.row_dimensions[9].hidden = True
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", LOG)
    assert table.kept.sum() == 3
    assert "(row 3; 1 in all)" in table.notes[0]
    assert table.account() == {"used": {"time": "time"}, "ignored": ["x"]}


def test_a_damaged_workbook_is_refused(tmp_path):
    path = save_workbook(tmp_path / "t.xlsx", Data=[["time"], [1]])
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, LOG)


def test_a_data_frame_reads_like_its_file():
    frame = pd.DataFrame({"Part": ["A", "B", None, "C"], "time": [1250.5, 42, np.nan, 7.25]})
    assert contents(read_table(frame.assign(done=[True, False, None, True]), LOG)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n12,5\n3,25\n", [12.5, 3.25]),
        ("time,part\n1.234,A\n950,B\n", [1.234, 950]),
        ("time;part\n1,234;A\n2;B\n", [1.234, 2]),
        ("time;part\n1.234;A\n2,5;B\n", [1234, 2.5]),
        ("time;part\n1.234;A\n2.5;B\n", [1.234, 2.5]),
        ('time,part\n"1,234",A\n"1,000,000",B\n', [1234, 1e6]),
    ],
)
def test_the_decimal_mark_is_told_from_the_file(read, text, expected):
    assert read(text).numbers("time").tolist() == expected


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("time;part\n950;A\n6.700;B\n", "comma"),
        ('time,part\n950,A\n"6,700",B\n', "point"),
        ("time\tpart\n950\tA\n6.700\tB\n", "comma"),
    ],
)
def test_a_mark_that_may_be_for_thousands_needs_the_option(read, text, mark):
    with pytest.raises(InputError, match=r"row 3, column 'time': '6.700' is ambiguous.*--decimal"):
        read(text).numbers("time")
    assert read(text, decimal=mark).numbers("time").tolist() == [950, 6700]


def test_what_is_not_a_number_is_never_read_as_one(read):
    cells = ["nan", "inf", "1e999", "about 12", "#DIV/0!", "1.2.3", "1_000", "12 5", "1,23,4", "-", "."]
    assert np.isnan(read(column("time", cells)).durations("time").values).all()


def test_durations_take_the_unit_of_their_heading(read):
    for title, expected in (("time", 90), ("Time [h]", 1.5), ("hours", 1.5), ("time_sec", 5400)):
        assert (
            read(column(title, ["1:30:00", "1h 30min"])).durations("time").values.tolist() == [expected] * 2
        )


def test_plain_numbers_among_durations_need_a_unit(read):
    with pytest.raises(InputError, match=r"row 2.*'1.5'.*time \(min\)"):
        read("time\n1.5\n01:30\n02:00\n").durations("time")


MOMENTS = [dt.datetime(2024, 3, 4, 8, 5), dt.datetime(2024, 3, 14, 12, 30), dt.datetime(2024, 4, 1, 0, 15)]


def seconds(moments):
    return [(moment - dt.datetime(1970, 1, 1)).total_seconds() for moment in moments]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M:%S.000",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%y %H:%M",
        "%d-%b-%y %H:%M",
        "%a, %B %d, %Y %I:%M:%S %p",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_dates_in_any_spelling_are_the_same_moments(read, spelling):
    (found,) = read(column("when", [moment.strftime(spelling) for moment in MOMENTS])).timestamps("when")
    assert found.values.tolist() == seconds(MOMENTS)


def test_offsets_from_utc_count(read):
    (found,) = read("when\n2024-03-31T01:30+01:00\n2024-03-31T03:30+02:00\n").timestamps("when")
    assert np.diff(found.values).tolist() == [3600]


def test_dates_that_read_both_ways_need_the_option(read):
    text = "when\n01/01/2024\n03/04/2024\n"
    with pytest.raises(InputError, match=r"row 3, column 'when': '03/04/2024' is ambiguous.*--dates"):
        read(text).timestamps("when")
    for order, day in (("dmy", dt.datetime(2024, 4, 3)), ("mdy", dt.datetime(2024, 3, 4))):
        assert read(text, dates=order).timestamps("when")[0].values[1] == seconds([day])[0]


@pytest.mark.parametrize("dates", [["25/03/2024", "03/26/2024"], ["24/03/04", "24/03/14", "24/04/01"]])
def test_mixed_or_year_first_short_dates_are_not_guessed(read, dates):
    with pytest.raises(InputError, match="--dates"):
        read(column("when", dates)).timestamps("when")


def test_rows_left_by_where_still_settle_the_date_order(read):
    table = read("when,part\n03/04/2024,A\n25/04/2024,B\n", where={"PART": " a "})
    assert table.timestamps("when")[0].values[table.kept].tolist() == seconds([dt.datetime(2024, 4, 3)])


def test_every_row_left_out_is_counted_once_with_its_number(read):
    table = read("part,time\nA,1\nB,2\nA,\n\nA,n/a\nA,3,5\nA,4\nA,5\nTotal,15\n", where={"part": "A"})
    table.require(table.numbers("time") > 0, "time", "a time")
    assert {group["reason"]: group["rows"] for group in table.skipped_report()} == {
        "more cells than the header": [7],
        "a row of totals": [10],
        "does not match --where": [3],
        "'time' is empty": [4],
        "'time' is not a time": [6],
    }
    assert table.rows[table.kept].tolist() == [2, 8, 9]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("time\n", {}, "no rows of data"),
        ("Kesto,Osa\n1,A\n", {}, r"no 'time' column.*'Kesto', 'Osa'.*--column time=NAME"),
        ("Dauer,Teil\n1,A\n", {"columns": {"time": "Daur"}}, "did you mean 'Dauer'"),
        (CLEAN, {"columns": {"tme": "time"}}, "did you mean 'time'"),
        ("time,Time\n1,2\n", {}, "could both be 'time'"),
        (CLEAN, {"where": {"part": "D"}}, "no row has 'D'.*choose from A, B, C"),
        (CLEAN, {"dates": "european"}, "dmy, mdy, ymd"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        ('part,time\nA,1\n"B,2\nC,3\n', {}, "row 3: a quotation mark"),
        ('part,time\nA,1\n",2\n",3\nD,4\n', {}, "row 3: a quotation mark"),
        ("part,time\nA,1,5\nB,2,5\n", {}, "row 2 has more cells"),
        ("A,1\nB,2\npart,time\nC,3\n", {}, "row 1 looks like data"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_log_in_a_doubtful_code_page_is_read_with_a_note(tmp_path):
    (tmp_path / "t.csv").write_bytes("part,time\n阀体,3\n".encode("gbk"))
    assert "--encoding" in read_table(tmp_path / "t.csv", LOG).notes[0]
    assert read_table(tmp_path / "t.csv", LOG, ReadOptions(encoding="gbk")).texts("part") == ["阀体"]


PIECES = [
    *',;\t\n"  .:/-',
    "time",
    "when",
    "12",
    "2024",
    "01",
    "Total",
    "h",
    "é",
    "\0",
    "²",
    "e9",
    "Mar",
    "PM",
]


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=40))
def test_any_text_is_read_or_refused_and_never_crashes(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_text("time,when\n" + "".join(pieces), encoding="utf-8")
    try:
        table = read_table(path, LOG)
        for role in table.roles:
            parsed = table.durations(role).values, table.timestamps(role)[0].values, table.flags(role)
            assert all(len(values) == len(table.rows) and not np.isinf(values).any() for values in parsed)
    except InputError as error:
        assert str(path) in str(error)
