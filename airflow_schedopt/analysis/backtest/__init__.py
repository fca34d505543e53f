"""Whether forecasts and planned priorities would have held on the recorded runs."""

from airflow_schedopt.analysis.backtest.replay import backtest

__all__ = ["backtest"]
