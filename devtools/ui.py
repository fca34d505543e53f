"""`make ui`: the demo's story in a scratch Airflow on loopback, which then stays up."""

import argparse
import tempfile
from contextlib import suppress
from pathlib import Path

from devtools.demo import running_platform, tell_story
from devtools.nights import EXAMPLES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, help="default: any free one")
    port = parser.parse_args().port
    with (
        suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="schedopt-ui-") as home,
        running_platform(Path(home), triggerer=True, port=port) as platform,
    ):
        airflow = platform.airflow
        login = (
            f"\n  Address   {airflow.url}/dags/sales/plugin/schedopt\n"
            f"  Username  {airflow.username}\n"
            f"  Password  {airflow.password}\n"
        )
        print(f"{login}\nReload that tab as the story goes on. It fills from step 2.", flush=True)
        tell_story(platform)
        # As links, so that each still finds the project files beside its own folder.
        for example in EXAMPLES.glob("*.py"):
            with suppress(FileExistsError):
                (airflow.dags / example.name).symlink_to(example)
        print(
            login,
            "The Plan tabs of schedopt_watch and schedopt_plan show all three DAGs.",
            "The other examples in dags/ now appear too, paused.",
            f"Ctrl-C stops Airflow and deletes its files, which are in {home}",
            sep="\n",
            flush=True,
        )
        airflow.wait_until(lambda: None, "Ctrl-C", timeout=float("inf"))


if __name__ == "__main__":
    main()
