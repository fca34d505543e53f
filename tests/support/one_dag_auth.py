"""Airflow's simple auth manager knows only roles. This adds a user who may read one DAG."""

from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager


class OneDagAuthManager(SimpleAuthManager):
    """A user named `only-X` may read no DAG but X, and `only-X+Y` none but X and Y."""

    def is_authorized_dag(self, *, user, details=None, **others):
        allowed = user.username.removeprefix("only-").split("+")
        if user.username.startswith("only-") and (details and details.id) not in allowed:
            return False
        return super().is_authorized_dag(user=user, details=details, **others)
