"""iCIPT2: spin-free selected CI, with ENPT2 for what is left out."""

from collections.abc import Iterator

from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.matrix import Hamiltonian
from soici_cli.ci.selection import select
from soici_cli.methods.climb import Rung, climb
from soici_cli.methods.ladder import Problem


def icipt2(engine: Engine, problem: Problem, seed: Expansion) -> Iterator[Rung]:
    """The scalar states at each Cmin. iCISO and iSOiCI are built on them."""
    hamiltonian = Hamiltonian(engine, spin_orbit=False)

    def choose(states: Expansion, cmin: float, before: float, key: str) -> Expansion:
        return select(hamiltonian, states, cmin, before, key=key)

    return climb(hamiltonian, problem, "icipt2", seed, choose)
