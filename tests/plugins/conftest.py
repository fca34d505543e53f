import pytest


@pytest.fixture(scope="module")
def get(dag_runner):
    """Requests a page as a viewer, or as a user of tests/support/one_dag_auth.py."""
    from airflow.api_fastapi.app import create_auth_manager, purge_cached_app
    from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
    from fastapi import FastAPI
    from fastapi.testclient import TestClient

    from airflow_schedopt.plugins import SchedoptPlugin

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AIRFLOW__CORE__AUTH_MANAGER", "tests.support.one_dag_auth.OneDagAuthManager")
        patch.setenv("AIRFLOW__API_AUTH__JWT_SECRET", "x" * 64)
        purge_cached_app()
        manager = create_auth_manager()
        server = FastAPI()
        (mounted,) = SchedoptPlugin().fastapi_apps
        server.mount(mounted["url_prefix"], mounted["app"])

        def request(path, user="viewer"):
            token = user and manager.generate_jwt(
                SimpleAuthManagerUser(username=user, role="viewer")
            )
            headers = {"Authorization": f"Bearer {token}"} if user else {}
            response = TestClient(server).get(f"/schedopt/{path}", headers=headers)
            assert "default-src 'none'" in response.headers["Content-Security-Policy"]
            return response

        yield request
        purge_cached_app()
