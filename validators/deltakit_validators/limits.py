"""Sizes past which input is refused. All are well above real use."""

from .errors import LimitError

FILE_BYTES = 2 * 1024**3
UNPACKED_BYTES = 2 * 1024**3
SETTINGS_BYTES = 16 * 1024**2
COLUMNS = 10_000
SHEET_CELLS = 100_000_000
FACTOR_LEVELS = 2_000
MODEL_COLUMNS = 5_000
MODEL_ENTRIES = 200_000_000
YEARS = 400


def enforce(size: int, limit: int, what: str, remedy: str) -> None:
    """Refuse a size that is past its limit."""
    if size > limit:
        raise LimitError(f"{what}: {size:,} is past the limit of {limit:,}. {remedy}")
