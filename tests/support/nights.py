"""What the watcher sees of a DAG `sales` that is due at 05:00 UTC and must land by 06:00."""

from datetime import UTC, datetime, timedelta

from airflow_schedopt.watching.records import Forecast, Night, Status

DUE = datetime(2026, 3, 2, 5, tzinfo=UTC)


def at(minutes, day=0):
    return DUE + timedelta(days=day, minutes=minutes)


def status(minute, miss=None, *, day=0, lands=50, **fields):
    forecast = None
    if miss is not None:
        ends = {
            name: at(lands + more, day)
            for name, more in {"p5": -5, "p50": 0, "p80": 3, "p95": 7}.items()
        }
        forecast = Forecast(at=at(minute, day), miss_probability=miss, **ends)
    usual = {
        "dag_id": "sales",
        "at": at(minute, day),
        "run_id": f"run {day}",
        "state": "running",
        "due": at(0, day),
        "deadline": at(60, day),
        "forecast": forecast,
    }
    return Status(**usual | fields)


def landed(minute, day=0):
    """A night that was first forecast to land between minutes 45 and 57."""
    end = status(minute, day=day, state="success", ended=at(minute, day))
    return Night(
        key=at(0, day).isoformat(), status=end, forecasts=(status(0, 0.0, day=day).forecast,)
    )
