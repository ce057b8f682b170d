"""Model terms, and the resolved options of a submodel."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import combinations

Term = tuple[str, ...]
YEAR = "year"


def label(term: Term) -> str:
    return ":".join(term)


def contains(outer: Term, inner: Term) -> bool:
    """Whether one term is a proper part of another."""
    return set(inner) < set(outer)


def distinct(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Terms without repeats, where a:b and b:a are the same."""
    seen: dict[frozenset[str], Term] = {}
    for term in terms:
        seen.setdefault(frozenset(term), term)
    return tuple(seen.values())


def variables(terms: Iterable[Term]) -> list[str]:
    return list(dict.fromkeys(name for term in terms for name in term))


def spanned(terms: Iterable[Term], factors: Collection[str]) -> tuple[Term, ...]:
    """The terms with all that their factor interactions span: intercept, year, then by degree."""
    found: list[Term] = [()]
    for term in terms:
        crossed = [name for name in term if name in factors]
        for size in range(len(crossed) + 1):
            for part in combinations(crossed, size):
                found.append(tuple(name for name in term if name in part or name not in factors))
    return tuple(sorted(distinct(found), key=lambda term: (len(term), term != (YEAR,))))


@dataclass(frozen=True)
class ModelSpec:
    """One submodel. `family` is binomial, lognormal, gamma or negative-binomial."""

    family: str
    fixed: tuple[Term, ...]
    random: tuple[Term, ...] = ()
    margins: str = "equal"
    dispersion: str = "common"
    df: str = "containment"

    @property
    def part(self) -> str:
        """The table of the analysis file that describes it."""
        return "presence" if self.family == "binomial" else "positive"

    @property
    def formula(self) -> str:
        """The terms as R writes them."""
        return " + ".join(
            [*map(label, self.fixed), *(f"(1|{label(term)})" for term in self.random)]
        )

    @property
    def variables(self) -> list[str]:
        return variables([(YEAR,), *self.fixed, *self.random])


@dataclass(frozen=True)
class IndexSpec:
    """A whole model. A one-part negative binomial has no presence submodel."""

    presence: ModelSpec | None
    positive: ModelSpec
    back_transform: str = "lo"
    covariance: str = "full"

    @property
    def submodels(self) -> list[ModelSpec]:
        return [spec for spec in (self.presence, self.positive) if spec is not None]
