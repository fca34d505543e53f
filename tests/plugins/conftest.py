import pytest

from airflow_schedopt.compat import SERVES_WITH_FLASK


@pytest.fixture(scope="module")
def get(dag_runner):
    """Requests a page as a viewer, or as a user of tests/support/one_dag_auth.py."""
    for request in _through_flask() if SERVES_WITH_FLASK else _through_fastapi():

        def checked(path, user="viewer", request=request):
            response = request(f"/schedopt/{path}", user)
            assert "default-src 'none'" in response.headers["Content-Security-Policy"]
            return response

        yield checked


def _through_flask():
    from airflow.www.app import create_app

    app = create_app(testing=True, config={"WTF_CSRF_ENABLED": False, "RATELIMIT_ENABLED": False})
    security, clients = app.appbuilder.sm, {None: app.test_client()}

    def log_in(user):
        role = security.find_role("Viewer") if user == "viewer" else security.add_role(user)
        for dag_id in user.removeprefix("only-").split("+") if user != "viewer" else ():
            permission = security.create_permission("can_read", f"DAG:{dag_id}")
            security.add_permission_to_role(role, permission)
        if not security.find_user(user):
            security.add_user(user, user, user, f"{user}@example.com", role, "password")
        client = app.test_client()
        client.post("/login/", data={"username": user, "password": "password"})
        return client

    def request(path, user):
        if user not in clients:
            clients[user] = log_in(user)
        return clients[user].get(path)

    yield request


def _through_fastapi():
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

        def request(path, user):
            token = user and manager.generate_jwt(
                SimpleAuthManagerUser(username=user, role="viewer")
            )
            headers = {"Authorization": f"Bearer {token}"} if user else {}
            return TestClient(server).get(path, headers=headers)

        yield request
        purge_cached_app()
