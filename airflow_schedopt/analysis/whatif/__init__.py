"""What more or fewer slots would do, and which jobs are worth speeding up."""

from airflow_schedopt.analysis.whatif.ask import whatif

__all__ = ["whatif"]
