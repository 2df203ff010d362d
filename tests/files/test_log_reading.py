"""What only logs need of the reader: filters, sheets, blank rows, long times and time zones."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from workbooks import save_workbook

from maintgym.base.errors import InputError
from maintgym.files.header import Layout
from maintgym.files.read_table import ReadOptions, read_table
from maintgym.files.timestamps import parse_timestamps

LOG = Layout("log", {"time": "", "site": ""}, [["time"]], is_log=True)


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", LOG, ReadOptions(**options))

    return run


@pytest.mark.parametrize("term", ["site!", "site!=", "SITE !"])
def test_where_not_drops_the_rows_that_match(read, term):
    table = read("site,time\nA,1\nLab,2\n,3\nB,4\n", where={term: ["lab", "B"]})
    assert table.numbers("time")[table.kept].tolist() == [1, 3]


@pytest.mark.parametrize("term", ["time>", "time<", "time~"])
def test_other_comparisons_are_not_taken_for_equality(read, term):
    with pytest.raises(InputError, match="cannot compare"):
        read("time\n1\n2\n", where={term: 1})


def test_blank_rows_among_the_data_are_known(read):
    assert read("site,time\n,\nA,1\n\nB,2\n\n\n").blank_rows.tolist() == [2, 4]


def test_a_huge_cell_is_not_blamed_on_a_quotation_mark_alone(read):
    with pytest.raises(InputError, match="row 3: a cell holds more than 131,072 characters"):
        read(f"site,time\nA,1\n{'x' * 200_000},2\n")


def test_a_data_frame_may_have_an_unused_column_of_lists():
    table = read_table(pd.DataFrame({"time": [1, 2], "tags": [["a"], []]}), LOG)
    assert table.account() == {"used": {"time": "time"}, "ignored": ["tags"]}


def test_messages_about_a_workbook_name_its_sheets(tmp_path):
    path = save_workbook(
        tmp_path / "w.xlsx", Assets=[["Tag", "Maker"], [1, 2], [3, 4]], Stops=[["Ran"], [1], [2]]
    )
    with pytest.raises(InputError, match=r"'Assets' has 'Tag', 'Maker'; 'Stops' has 'Ran'.*--sheet NAME"):
        read_table(path, LOG)
    with pytest.raises(InputError, match="sheet 'Assets': found no 'time'"):
        read_table(path, LOG, ReadOptions(sheet="Assets"))
    notes = read_table(path, LOG, ReadOptions(columns={"time": "Ran"})).notes
    assert notes == ["Only the sheet 'Stops' was read, not 'Assets'; see --sheet."]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_time_cells_of_a_day_or_more_are_read(tmp_path, epoch):
    hours, book = [7.5, 24, 24.8, 49, 2000], openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["time (h)"])
    for row, value in enumerate(hours, start=2):
        book.active.cell(row, 1, value / 24).number_format = "h:mm"
    book.save(tmp_path / "w.xlsx")
    assert read_table(tmp_path / "w.xlsx", LOG).durations("time").values == pytest.approx(hours)


@pytest.mark.parametrize("time", ["13:00 CET", "14:00:00 CEST", "14:00 MESZ", "7:00 AM EST", "13:00 UTC+1"])
def test_a_zones_name_counts_as_its_offset(time):
    seconds, dated = parse_timestamps([f"2024-10-27 {time}"], None)
    assert np.all(dated)
    assert seconds[0] == dt.datetime(2024, 10, 27, 12, tzinfo=dt.UTC).timestamp()
