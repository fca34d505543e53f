"""Turns a DAG and its recent runs, read from Airflow's REST API, into a project or estimates."""
