"""Survey files to checked tables: readers, the standard, survey rules and importers."""

from typing import TYPE_CHECKING

from .errors import DeltakitError
from .lazy import lazy_names

if TYPE_CHECKING:
    from .findings import Finding, Findings
    from .pandera_schemas import pandera_schema
    from .reading.options import ReadOptions
    from .survey import Survey, validate

__all__ = [
    "DeltakitError",
    "Finding",
    "Findings",
    "ReadOptions",
    "Survey",
    "pandera_schema",
    "validate",
]

__getattr__ = lazy_names(
    __name__,
    {
        ".findings": ["Finding", "Findings"],
        ".pandera_schemas": ["pandera_schema"],
        ".reading.options": ["ReadOptions"],
        ".survey": ["Survey", "validate"],
    },
)
