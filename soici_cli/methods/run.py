"""Runs the methods of a job, with one spin-free ladder for all those that need it."""

from collections.abc import Iterator, Sequence

import numpy as np

from soici_cli.ci.counting import MAX_OPEN_SHELLS, MAX_SPIN_FUNCTIONS
from soici_cli.ci.csfs import Wavefunction
from soici_cli.ci.engine import Engine
from soici_cli.ci.seed import scalar_seed, spinor_seed
from soici_cli.ci.solver import scalar_states, sector_of, seed_weights
from soici_cli.ci.states import ScalarStates
from soici_cli.methods.climb import Steps, Stopwatch, with_seconds
from soici_cli.methods.icipt2 import icipt2
from soici_cli.methods.iciso import StateInteraction, multiplets
from soici_cli.methods.isoici import IntermediateSoici
from soici_cli.methods.ladder import Problem, Step
from soici_cli.methods.soici import soici
from soici_cli.runtime.context import Runtime
from soici_cli.runtime.errors import ResourceError


def _scalar_methods(
    names: Sequence[str], engine: Engine, problem: Problem
) -> Iterator[tuple[str, Step]]:
    watch = Stopwatch(engine.runtime)
    seed = scalar_seed(engine, problem.states, problem.active, problem.cmin[0] == 0).states
    seeding = watch.read()
    interaction = StateInteraction(engine, seed) if "iciso" in names else None
    intermediate = IntermediateSoici(engine, problem, seed) if "isoici" in names else None
    steps = {n: Steps(problem, None if n == "icipt2" else problem.spinor_states) for n in names}
    for number, rung in enumerate(icipt2(engine, problem, seed)):
        rung = with_seconds(rung, seeding * (number == 0))
        if "icipt2" in names:
            yield "icipt2", steps["icipt2"](rung)
        if interaction is not None:
            yield "iciso", steps["iciso"](interaction.couple(rung), interaction.wavefunction())
        if intermediate is not None:
            yield "isoici", steps["isoici"](intermediate.couple(rung))


def _one_step_method(engine: Engine, problem: Problem) -> Iterator[tuple[str, Step]]:
    watch = Stopwatch(engine.runtime)
    count = problem.spinor_states or sum(s.multiplicity * s.roots for s in problem.states)
    two_s = max(request.multiplicity for request in problem.states) - 1
    seed = spinor_seed(engine, count, two_s, problem.active, problem.cmin[0] == 0)
    seeding, steps = watch.read(), Steps(problem, count)
    for number, rung in enumerate(soici(engine, problem, seed)):
        yield "soici", steps(with_seconds(rung, seeding * (number == 0)))


def run_methods(
    names: Sequence[str], problem: Problem, runtime: Runtime
) -> Iterator[tuple[str, Step]]:
    """Each step of each method, as soon as it is finished."""
    engine = Engine(problem.integrals, runtime)
    try:
        if set(names) - {"soici"}:
            yield from _scalar_methods(names, engine, problem)
        if "soici" in names:
            yield from _one_step_method(engine, problem)
    except OverflowError as error:
        raise ResourceError(
            f"the CI reached a configuration of {error}; the limits are {MAX_OPEN_SHELLS} open"
            f" shells and {MAX_SPIN_FUNCTIONS:,} spin functions. Correlate fewer electrons"
        ) from error


def scalar_multiplets(problem: Problem, runtime: Runtime) -> tuple[ScalarStates, Wavefunction]:
    """The scalar states of the small complete space, and every spin component of them.

    The components follow the order of the roots, with M = S first.
    """
    integrals = problem.integrals
    seed = scalar_seed(Engine(integrals, runtime), problem.states, problem.active, complete=False)
    weights = seed_weights(seed, problem.states)
    states = scalar_states(seed.states, integrals.core_energy, weights, seed.gap)
    components, behind = multiplets(seed.states, integrals.norb)
    solved = [(sector_of(b.species), k) for b in seed.states.blocks for k in range(len(b.energies))]
    order = np.concatenate(
        [np.flatnonzero(behind == solved.index((root.sector, root.index))) for root in states.roots]
    )
    return states, components.take(order)
