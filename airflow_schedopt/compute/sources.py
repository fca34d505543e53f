"""Tells when code that was compiled earlier is out of date."""

import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path

KERNEL_MODULES: set[str] = set()


@cache
def source_digest(module_name: str) -> str:
    """Covers a module's source and that of the kernel modules it imports from."""
    module = sys.modules[module_name]
    homes = {getattr(value, "__module__", None) for value in vars(module).values()}
    digest = hashlib.sha256(Path(inspect.getfile(module)).read_bytes())
    for name in sorted((KERNEL_MODULES & homes) - {module_name}):
        digest.update(source_digest(name).encode())
    return digest.hexdigest()[:12]
