"""`make ui`: a scratch Airflow on loopback with the example DAGs, and one finished run to see."""

import argparse
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from devtools.local_airflow import LocalAirflow

DAGS = Path(__file__).resolve().parents[1] / "dags"
FIRST_DAG = "demo"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, help="default: any free one")
    port = parser.parse_args().port
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory(prefix="schedopt-ui-") as home:
        print(
            "Compiling the solver, then starting Airflow. This takes a minute or two.", flush=True
        )
        subprocess.run([Path(sys.executable).with_name("schedopt"), "compile"], check=True)
        env = {"SCHEDOPT_STORE": f"{home}/store"}
        with LocalAirflow(Path(home), dags=DAGS, triggerer=True, env=env, port=port) as airflow:
            run_id = airflow.trigger(FIRST_DAG)
            print(
                f"\n  Address   {airflow.url}/dags/{FIRST_DAG}/plugin/schedopt",
                f"  Username  {airflow.username}",
                f"  Password  {airflow.password}\n",
                f"The DAG {FIRST_DAG} is running; the other examples are paused.",
                f"Ctrl-C stops Airflow and deletes its files, which are in {home}",
                sep="\n",
                flush=True,
            )
            state = airflow.wait_for_run(FIRST_DAG, run_id)["state"]
            print(f"The run has ended ({state}). Reload the Plan tab to see it.", flush=True)
            airflow.wait_until(lambda: None, "Ctrl-C", timeout=float("inf"))


if __name__ == "__main__":
    main()
