from datetime import datetime

import pytest

from airflow_schedopt.model import dates
from airflow_schedopt.model.problems import BadValueError


@pytest.mark.parametrize(
    "written",
    [
        "13 May 2027",
        "2027/05/13",
        "2027.5.13",
        "13.05.2027",
        "13/05/2027",
        "5/13/2027",
        "5/13/27",
        "May 13, 2027",
        "May 13th 2027",
        "Thursday, 13 May 2027",
        "Thu 13/05/27",
        "13-MAY-27",
        "May 13 '27",
        "2027 May 13",
    ],
)
def test_dates_that_leave_no_doubt(written):
    assert dates.is_date(written)
    assert dates.read(written) == datetime(2027, 5, 13)
    assert dates.read(f"{written} 2:30 PM") == datetime(2027, 5, 13, 14, 30)
    assert dates.read(f"{written} 12:05 am").hour == 0
    assert dates.read(f"{written} 08:00 +02:00").isoformat() == "2027-05-13T08:00:00+02:00"


def test_dots_or_a_weekday_settle_the_order():
    assert dates.read("01.03.2027") == dates.read("Mon 3/1/2027") == datetime(2027, 3, 1)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("03/04/2027", "could be 4 March 2027 or 3 April 2027"),
        ("13/05/27", "could be 27 May 2013 or 13 May 2027"),
        ("30 February 2027", "not a timestamp"),
        ("Friday 13 May 2027", "not a timestamp"),
        ("13 May", "not a timestamp"),
        ("13 May 2027 14:00 pm", "not a timestamp"),
    ],
)
def test_doubtful_dates_get_a_message(written, cause):
    with pytest.raises(BadValueError, match=cause):
        dates.read(written)


@pytest.mark.parametrize(
    ("text", "month"),
    [("7 de junio de 2027", 6), ("7. März 2027", 3), ("7 déc. 2027", 12), ("7 jui 2027", None)],
)
def test_months_in_other_languages(text, month):
    found = {(moment.day, moment.month) for moment in dates.readings(text).values()}
    assert found == ({(7, month)} if month else set())
