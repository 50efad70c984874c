"""SOiCI: correlation and spin-orbit coupling in one step.

    the lowest spinor states of a small complete space, every spin included
    for each Cmin:
        until the space settles:
            rank for correlation, by the spin-free criteria (A) and (B), in every spin present
            diagonalise H_sf + H_so; prune
        rank once for spin-orbit coupling, by criterion (A); diagonalise; prune
        diagonalise; add ENPT2

That is the paper's separate selection. The combined one ranks by all criteria in every round.
"""

from collections.abc import Iterator

from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.matrix import Hamiltonian
from soici_cli.ci.selection import improve, select
from soici_cli.methods.climb import Rung, climb
from soici_cli.methods.ladder import Problem


def soici(engine: Engine, problem: Problem, seed: Expansion) -> Iterator[Rung]:
    hamiltonian = Hamiltonian(engine, spin_orbit=True)
    combined = problem.combined_selection

    def choose(states: Expansion, cmin: float, before: float, key: str) -> Expansion:
        states = select(hamiltonian, states, cmin, before, spin_orbit=combined, key=key)
        if combined:
            return states
        return improve(hamiltonian, states, cmin, spin_free=False, spin_orbit=True)

    return climb(hamiltonian, problem, "soici", seed, choose, (combined, engine.soc_fingerprint))
