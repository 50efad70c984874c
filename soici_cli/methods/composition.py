"""What a level is made of: spins and configurations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Share:
    """A named part of a level, and its weight averaged over the level's states."""

    name: str
    weight: float
