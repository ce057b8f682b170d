"""Errors of the engine."""

from deltakit_validators.errors import DeltakitError, InvalidDataError


class NoCatchError(InvalidDataError):
    """No station that the analysis uses has a catch."""


class ModelError(DeltakitError):
    """The model cannot be fitted to these data."""


class SeparationError(ModelError):
    """A term drives some fitted probability to 0 or 1."""

    def __init__(self, message: str, term: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.term = term
