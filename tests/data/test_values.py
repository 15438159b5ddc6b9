"""Dates, numbers, durations and sums of money, cell by cell."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import repairkit as rk
from repairkit.data.reading.options import Reading
from repairkit.data.reading.table.cells import Column
from repairkit.data.reading.values.dates import holds_dates, holds_years, parse_dates
from repairkit.data.reading.values.numbers import parse_numbers
from repairkit.data.reading.values.quantities import holds_durations, parse_amounts, parse_durations

TODAY = datetime.date.today()


def column(*cells):
    return Column("it", np.fromiter(cells, object), lambda row: f"line {row + 2}")


def written(seconds):
    return [
        None if np.isnan(each) else str(np.datetime64(round(each), "s")).removesuffix("T00:00:00")
        for each in seconds
    ]


def dates(*cells, **options):
    return written(parse_dates([column(*cells)], Reading(**options))[0])


def by_cause(faults):
    return {fault.cause: np.flatnonzero(fault.rows).tolist() for fault in faults}


@given(
    st.lists(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2099, 1, 1)), min_size=1),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S", None),
            ("%Y/%m/%d %H:%M:%S+00", None),
            ("%d.%m.%Y %H:%M:%S", "day-first"),
            ("%m/%d/%Y %I:%M:%S %p", "month-first"),
            ("%a, %d %b %Y %H:%M:%S GMT", None),
            ("%B %d, %Y %H:%M:%S", None),
        ]
    ),
    st.booleans(),
)
def test_what_strftime_writes_is_read_back(moments, form, padded):
    texts = [f"{moment:{form[0]}}" for moment in moments]
    texts = texts if padded else [text.replace("/0", "/").replace(" 0", " ").lstrip("0") for text in texts]
    assert dates(*texts, dates=form[1]) == [
        f"{each:%Y-%m-%dT%H:%M:%S}".removesuffix("T00:00:00") for each in moments
    ]


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        ("1968", "1968-01-01"),
        (1968.0, "1968-01-01"),
        ("2024-03", "2024-03-01"),
        ("Mar 2024", "2024-03-01"),
        ("3/2024", "2024-03-01"),
        (20240229, "2024-02-29"),
        (45351.5, "2024-02-29T12:00:00"),
        (1709208000000, "2024-02-29T12:00:00"),
        ("２０２４-02-29", "2024-02-29"),
        (" 2024-02-28 24:00 ", "2024-02-29"),
        ("2024-02-29T08:30:00.250Z", "2024-02-29T08:30:00"),
        ("2015/04/11 08:30:00-05", "2015-04-11T08:30:00"),
        ("9999-12-31", "9999-12-31"),
        (datetime.date(2024, 2, 29), "2024-02-29"),
        (pd.NaT, None),
    ],
)
def test_forms_of_date(cell, date):
    assert dates(cell, "") == [date, None]


def test_a_change_to_summer_time_loses_no_hour():
    assert dates("2024-03-31 01:30+01:00", "2024-03-31 03:30+02") == [
        "2024-03-31T01:30:00",
        "2024-03-31T02:30:00",
    ]


def test_years_could_be_ages_so_they_are_not_taken_for_dates_unasked():
    assert holds_years(column("1968", 2001)) and not holds_dates(column("1968", 2001))
    assert not holds_years(column("1968", "350"))


def test_a_two_digit_year_is_in_the_past_unless_the_date_may_be_to_come():
    year = TODAY.year + 10
    cells = column(f"31 Dec {year % 100}", "23 Mar 15")
    assert written(parse_dates([cells], Reading())[0]) == [f"{year - 100}-12-31", "2015-03-23"]
    assert written(parse_dates([cells], Reading(), future=[cells])[0]) == [f"{year}-12-31", "2015-03-23"]


def test_work_booked_for_next_month_is_not_put_a_century_back():
    with pytest.raises(rk.DataError, match=r"Line 3.*still to come"):
        dates("23 Mar 15", f"{TODAY + datetime.timedelta(30):%d %b %y}")


def test_every_bad_date_is_marked_with_its_cause():
    cells, faults = (
        column("13/01/2024", "soon", "", "31/02/2024", "01/14/2024", "soon", "2/1/2024 25:00", 12),
        [],
    )
    seconds = parse_dates([cells], Reading(dates="day-first"), faults=faults)[0]
    assert by_cause(faults) == {"is not a day-first date": [4], "is not a date": [1, 3, 5, 6, 7]}
    assert written(seconds) == ["2024-01-13", *[None] * 7]


def test_a_bad_cell_does_not_stop_the_order_being_proved():
    assert (
        written(parse_dates([column("45/45/2024", "02/01/2024", "13/01/2024")], Reading(), faults=[])[0])[1]
        == "2024-01-02"
    )


def test_a_clock_column_gives_the_time_of_day():
    times = [
        "6:31",
        "2:05 PM",
        "14h05",
        datetime.time(6, 31),
        datetime.timedelta(hours=3),
        0.75,
        "",
        "noonish",
    ]
    days, faults = column(*["2014-01-02"] * 8), []
    seconds = parse_dates([days], Reading(), clocks={days: column(*times)}, faults=faults)[0]
    assert [each and each[11:16] for each in written(seconds)] == [
        "06:31",
        "14:05",
        "14:05",
        "06:31",
        "03:00",
        "18:00",
        "",
        None,
    ]
    assert by_cause(faults) == {"is not a time of day": [7]}


def test_every_bad_number_is_marked_with_its_cause():
    faults = []
    values = parse_numbers(
        [column("1.5 h", "n/a", "", "2,5", "3 days", "n/a", "4")], ",", Reading(), faults=faults
    )[0]
    np.testing.assert_array_equal(values, [1.5, *[np.nan] * 5, 4])
    assert by_cause(faults) == {
        "is in days, but the times are in hours": [4],
        "is not a number": [1, 5],
        "does not go with the decimal point used here": [3],
    }


def test_durations():
    cells = column(
        "3:00",
        "27:30:36",
        "90 min",
        "1 day, 2:00:00",
        datetime.timedelta(minutes=15),
        "2.5",
        "",
        "4 km",
        "3:75",
    )
    reading, faults = Reading(), []
    values = parse_durations(cells, ",", reading, faults=faults)
    np.testing.assert_allclose(values, [3, 27.51, 1.5, 26, 0.25, 2.5, np.nan, np.nan, np.nan])
    assert by_cause(faults) == {"is not a number": [7, 8]} and reading.unit == ""
    typed = Column("it", np.array([90, "NaT"], dtype="timedelta64[m]"), str)
    np.testing.assert_array_equal(parse_durations(typed, "", reading, unit="minutes"), [90, np.nan])
    assert holds_durations(column("3:00")) and holds_durations(typed) and not holds_durations(column("2.5"))


def test_sums_of_money():
    assert parse_amounts(column("$1,200.50", "(35.00)", "-$4", "7-", 3), ",", Reading()).tolist() == [
        1200.5,
        -35,
        -4,
        -7,
        3,
    ]
    assert parse_amounts(column("1.200,50 €", "12"), ";", Reading()).tolist() == [1200.5, 12]
    for cells, message in (
        (("5 USD", "6 EUR"), "Line 3.*one currency"),
        (("5", "free"), "'free' is not a number"),
    ):
        with pytest.raises(rk.DataError, match=message):
            parse_amounts(column(*cells), ",", Reading())
