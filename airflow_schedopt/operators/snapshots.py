"""An input file as it was at one moment, so that every use of it sees the same content."""

import hashlib
from dataclasses import dataclass, field
from typing import Self

from airflow_schedopt.formats import files
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.operators.paths import PathArgument, locate


@dataclass(frozen=True)
class Snapshot:
    """Stands in for the file's path wherever one is read."""

    name: str
    data: bytes = field(repr=False)

    @classmethod
    def take(cls, path: PathArgument, conn_id: str | None) -> Self:
        location = locate(path, conn_id)
        snapshot = cls(files.describe(location), files.read_bytes(location))
        if not snapshot.data.strip():
            # Taken as "no estimates", a file that is being rewritten would undo a good plan.
            problem = "is empty, as if half written; to give no estimates, write {} in it"
            raise InputError(problem, source=snapshot.name)
        return snapshot

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def read_bytes(self) -> bytes:
        return self.data

    def __str__(self) -> str:
        return self.name
