"""Scalar terms, in which spin-orbit levels are analysed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """Scalar states that rotations turn into each other."""

    name: str
    symbol: str
    multiplicity: int
    irreps: tuple[str, ...]
    energy: float
