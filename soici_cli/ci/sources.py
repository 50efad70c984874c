"""How the states of an expansion reach a sector through the spin-orbit operator."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from soici_cli.ci.csfs import Sector
from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion


@dataclass(frozen=True)
class SpinOrbitSource:
    """The CSFs of `sector` as seen from `target`.

    Attributes:
        operators: V^l [axis, p, q] for the axes that couple the two.
        coefficients: [CSF, axis, column of the target], already mixed by the spin operator, so
            that a kernel only multiplies by V_pq and a reduced element.
    """

    sector: Sector
    target: Sector
    operators: np.ndarray
    coefficients: np.ndarray


def spin_orbit_sources(
    engine: Engine, states: Expansion, target: Sector
) -> Iterator[SpinOrbitSource]:
    for sector in states.csfs if states.spin_orbit else ():
        if axes := engine.spin_orbit_axes(target, sector):
            columns = states.columns(sector)
            mixed = [columns @ states.layout.coupling(target, sector, axis).T for axis in axes]
            operators = engine.spin_orbit_operators(axes)
            yield SpinOrbitSource(sector, target, operators, np.stack(mixed, axis=1))


def reached_sectors(engine: Engine, states: Expansion) -> list[Sector]:
    """The sectors in which H times the states has a part."""
    return [
        target
        for target in engine.sectors()
        if target in states.csfs
        or (
            states.spin_orbit
            and any(engine.spin_orbit_axes(target, sector) for sector in states.csfs)
            and len(states.layout.spin(target))
        )
    ]
