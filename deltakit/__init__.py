"""Abundance indices from fisheries surveys."""

from typing import TYPE_CHECKING

from deltakit_validators.errors import DeltakitError
from deltakit_validators.lazy import lazy_names

from .version import VERSION as __version__

if TYPE_CHECKING:
    from deltakit_validators import validate

    from .analysis import Submodel
    from .api import fit_index, run
    from .result import Result
    from .workers import Workers

__all__ = [
    "DeltakitError",
    "Result",
    "Submodel",
    "Workers",
    "__version__",
    "fit_index",
    "run",
    "validate",
]

__getattr__ = lazy_names(
    __name__,
    {
        "deltakit_validators": ["validate"],
        ".analysis": ["Submodel"],
        ".api": ["fit_index", "run"],
        ".result": ["Result"],
        ".workers": ["Workers"],
    },
)
