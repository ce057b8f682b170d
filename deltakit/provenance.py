"""What a result depends on: its files, its options and the software."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import deltakit_validators
from deltakit_validators.output import sha256
from deltakit_validators.standard import standard
from deltakit_validators.survey import Survey

from .version import VERSION

RESULTS_FORMAT = 1


@cache
def versions() -> dict[str, str]:
    """`code` is a hash of the source, since a version number can cover several commits."""
    code = hashlib.sha256()
    for package in (Path(__file__).parent, Path(deltakit_validators.__file__).parent):
        for path in sorted(package.rglob("*.py")):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = ("numpy", "scipy", "pandas", "pyarrow", "statsmodels")
    return {
        "deltakit": VERSION,
        "code": code.hexdigest()[:16],
        "standard": standard("stations").descriptor["version"],
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in libraries},
    }


def input_hashes(survey: Survey) -> dict[str, dict[str, str]]:
    return {
        name: {"file": table.file, "sha256": sha256(table.path)}
        for name, table in survey.tables.items()
        if table.path
    }
