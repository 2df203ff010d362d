import datetime as dt

import numpy as np
import pytest

from maintgym import InputError
from maintgym.files.problem_file import read_problem
from maintgym.files.work_calendar import read_calendar

WEEK = {
    "start": dt.datetime(2026, 3, 2, 6),
    "shifts": ["Mon-Fri 06:00-14:00", "Mon-Thu 22:00-06:00"],
    "closed": [dt.date(2026, 3, 6)],
}


def march(day, hour=0):
    return dt.datetime(2026, 3, day, hour)


def test_work_pauses_over_breaks_and_closed_days():
    calendar = read_calendar(WEEK, "hours")
    moments = [march(1), march(2, 10), march(2, 18), march(3, 7), march(6, 12), march(9, 7)]
    assert [calendar.working_time(moment) for moment in moments] == [0, 4, 8, 17, 64, 65]
    assert (calendar.moment(8, ending=True), calendar.moment(8)) == (march(2, 14), march(2, 22))


def test_a_due_date_is_the_end_of_its_day_and_a_release_date_its_start():
    job = {"time": 1, "due": dt.date(2026, 3, 3), "release": "2026-03-03"}
    machine = {"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none"}
    contents = {"jobs": [job], "unit": "hours", "objective": "tardiness", "machines": machine}
    (found,) = read_problem(contents | {"calendar": WEEK}).problem.jobs
    assert (found.release, found.due) == (10, 26)
    with pytest.raises(InputError, match=r"job 1: due is a date, which needs a \[calendar\]"):
        read_problem(contents)


@pytest.mark.parametrize("seed", range(20))
def test_random_calendars_agree_with_counting_hours(seed):
    random, days = np.random.default_rng(seed), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    shifts = [(*random.integers(7, size=2), *random.integers(24, size=2)) for _ in range(3)]
    start, closed = march(2 + seed % 7, seed), [march(int(day)).date() for day in random.integers(1, 30, 4)]
    texts = [f"{days[first]}-{days[last]} {begin}:00-{end}:00" for first, last, begin, end in shifts]
    calendar = read_calendar({"start": start, "shifts": texts, "closed": closed}, "minutes")
    hours = sorted(
        {
            moment
            for day in (march(1) + dt.timedelta(days=n) for n in range(200))
            for first, last, begin, end in shifts
            if (day.weekday() - first) % 7 <= (last - first) % 7 and day.date() not in closed
            for hour in range(begin, end if end > begin else end + 24)
            if (moment := day + dt.timedelta(hours=hour)) >= start
        }
    )
    for index in random.integers(len(hours) // 2, size=30):
        assert calendar.moment(60 * index) == hours[index]
        assert calendar.moment(60 * index + 60, ending=True) == hours[index] + dt.timedelta(hours=1)
        assert calendar.working_time(hours[index] + dt.timedelta(minutes=7)) == 60 * index + 7


def test_a_time_beyond_all_reason_has_no_date():
    calendar = read_calendar({"start": "2026-03-02", "shifts": "Sa 6-7"}, "hours")
    assert [calendar.moment(time) for time in (1e5, 1e300, float("inf"))] == [None] * 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "Monday"}, "must be a date"),
        ({"shifts": ["Mon-Fry 06:00-14:00"]}, "cannot read the shift 'Mon-Fry"),
        ({"shifts": ["Mon 06:00-25:00"]}, "cannot read the shift"),
        ({"shifts": []}, "shifts is empty"),
        ({"closed": [march(3, 12)]}, "whole days"),
        ({"shift": []}, "did you mean 'shifts'"),
    ],
)
def test_a_faulty_calendar_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read_calendar(WEEK | keys, "hours")
