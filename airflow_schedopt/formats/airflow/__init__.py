"""Turns DAGs and their runs, read from Airflow's REST API, into a project or estimates."""
