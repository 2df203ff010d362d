"""Dates in parts, and local times across a change of the clocks."""

import numpy as np
import pandas as pd
import pytest

from maintgym.files.read_table import ReadOptions
from maintgym.fitting.condition.time_log import read_time_log

MINUTES = np.tile([25.0, 40.0, 35.0], 6)
CLOCK = pd.Timestamp("2024-10-26 21:10", tz="UTC") + pd.to_timedelta(np.r_[0, MINUTES.cumsum()], "min")
LOCAL = CLOCK.tz_convert("Europe/Berlin")


def jobs(start, end, zone=None, **more):
    log = pd.DataFrame({"Start time": start, "End time": end, "nominal": MINUTES, **more})
    return read_time_log(log, ReadOptions(), zone)


def test_a_zone_puts_the_doubled_hour_in_order():
    naive, named = LOCAL.tz_localize(None), LOCAL.strftime("%d.%m.%Y %H:%M %Z")
    for log in (jobs(naive[:-1], naive[1:], "Europe/Berlin"), jobs(named[:-1], named[1:], "Europe/Berlin")):
        assert log.actual.tolist() == MINUTES.tolist()
        assert log.table.notes == []


def test_without_a_zone_the_clock_running_back_is_pointed_out():
    naive = LOCAL.tz_localize(None)
    assert "--timezone" in jobs(naive[:-1], naive[1:]).table.notes[0]


@pytest.mark.parametrize(
    "days",
    [
        {"Year": CLOCK[:-1].year, "Month": CLOCK[:-1].strftime("%b"), "Day": CLOCK[:-1].day},
        {"Start date": CLOCK[:-1].date, "End date": CLOCK[1:].date},
    ],
)
def test_times_of_day_get_their_dates_from_other_columns(days):
    log = jobs(CLOCK[:-1].time, CLOCK[1:].time, **days)
    assert log.actual.tolist() == MINUTES.tolist()
    assert log.dates.tolist() == [moment.timestamp() for moment in CLOCK[:-1]]
