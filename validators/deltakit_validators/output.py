"""Writing files so that they appear whole or not at all."""

import hashlib
import json
import math
import re
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .errors import DeltakitError

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Write every file aside first, then move them all into place."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists():
                # Excel locks what it has open; learn that before any file is replaced.
                path.open("ab").close()
            staged[path] = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
            staged[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, part in staged.items():
            part.replace(path)
    except OSError as error:
        raise DeltakitError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close it if another program has it open, or choose another place."
        ) from error
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Stop before an output replaces a file that was read."""
    read = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in read):
            raise DeltakitError(f"{output} is one of the inputs. Write to another folder.")


def sha256(path: Path) -> str:
    """The hash by which an input is recognized later."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def spreadsheet_text(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula, marked as text."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def spreadsheet_csv(frame: Any) -> str:
    """A data frame as CSV for people to open in a spreadsheet, at full precision."""
    safe = frame.copy()
    for name, column in frame.items():
        if column.dtype.kind not in "fiub":
            safe[name] = column.astype(object).map(spreadsheet_text)
    return str(safe.rename(columns=spreadsheet_text).to_csv(index=False, lineterminator="\n"))


def plain(value: Any) -> Any:
    """A value made of JSON's types alone. Data frames become records, and NaN becomes null."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "columns"):
        return plain(value.astype(object).where(value.notna(), None).to_dict("records"))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return value.as_posix() if isinstance(value, Path) else value


def json_text(value: Any) -> str:
    """Strict JSON in ASCII, which survives any console code page."""
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"
