"""The Cmin ladder that every method climbs: each rung starts from the one before.

A rung is checkpointed under a key that names everything it depends on, the rungs before it
included, so a longer ladder or another method finds the work that is done.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from soici_cli.ci.csfs import Wavefunction
from soici_cli.ci.diagonalise import carry, diagonalise
from soici_cli.ci.engine import Engine
from soici_cli.ci.enpt2 import Correction, enpt2
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.matrix import Hamiltonian
from soici_cli.ci.records import pack_states, unpack_states
from soici_cli.ci.seed import window_space
from soici_cli.ci.window import Window
from soici_cli.methods.ladder import Problem, Step
from soici_cli.runtime.context import Event, Record, Runtime
from soici_cli.runtime.fingerprint import fingerprint

# (states, Cmin, the Cmin before, checkpoint key) -> the pruned states of the next rung
Selection = Callable[[Expansion, float, float, str], Expansion]


@dataclass(frozen=True)
class Rung:
    """Variational states with their correction. `seconds` is [variational, PT2][CPU, wall]."""

    cmin: float
    key: str
    states: Expansion
    correction: Correction
    seconds: np.ndarray

    @property
    def totals(self) -> np.ndarray:
        return self.states.energies + self.correction.energies


class Stopwatch:
    """CPU seconds of all ranks, and wall seconds."""

    def __init__(self, runtime: Runtime) -> None:
        self.world, self.start = runtime.world, np.array([time.process_time(), time.monotonic()])

    def read(self) -> np.ndarray:
        cpu, wall = np.array([time.process_time(), time.monotonic()]) - self.start
        return self.world.sum(np.array([cpu, wall / self.world.size]))


def _remembered(runtime: Runtime, key: str, compute: Callable[[str], Record]) -> Record:
    """The record under a key, with the `seconds` it took. `compute` gets a key for partial work."""
    record = runtime.store.load(key)
    if record is None:
        watch = Stopwatch(runtime)
        record = {**compute(f"{key}-partial"), "seconds": watch.read()}
        runtime.store.save(key, record)
        runtime.store.discard(f"{key}-partial")
    return record


def make_rung(
    engine: Engine, problem: Problem, cmin: float, key: str, like: Expansion,
    solve: Callable[[str], Expansion],
) -> Rung:  # fmt: skip
    """Find variational states, then their correction; or load either from the checkpoint."""
    first = _remembered(engine.runtime, key, lambda partial: pack_states(solve(partial)))
    states = unpack_states(first, like)
    count = len(states.energies)

    def correct(partial: str) -> Record:
        result = Correction(np.zeros(count), np.zeros((count, count)), 0)
        if cmin > 0:
            seed = int(fingerprint(problem.pt2_seed, cmin)[:8], 16)
            result = enpt2(engine, states, problem.pt2_error, seed, partial)
        return {name: np.asarray(value) for name, value in vars(result).items()}

    sampling = fingerprint(problem.pt2_error, problem.pt2_seed)
    second = _remembered(engine.runtime, f"{key}-pt2-{sampling}", correct)
    correction = Correction(second["energies"], second["covariance"], int(second["outer_csfs"]))
    return Rung(cmin, key, states, correction, np.array([first["seconds"], second["seconds"]]))


def in_complete_space(engine: Engine, states: Expansion) -> Expansion:
    """The same coefficients among every CSF that the states could have."""
    sectors = [sector for sector in engine.sectors() if len(states.layout.spin(sector))]
    window = Window((), tuple(range(engine.integrals.norb)))
    return carry(states, window_space(engine, window, sectors))


def climb(
    hamiltonian: Hamiltonian, problem: Problem, name: str, seed: Expansion, choose: Selection,
    settings: object = None,
) -> Iterator[Rung]:  # fmt: skip
    """Select, diagonalise and correct at each Cmin. `settings` are what else `choose` depends on."""
    engine, states, before = hamiltonian.engine, seed, 1.0
    key = fingerprint(repr((problem.states, problem.active, seed.layout.counts, settings)))
    for cmin in problem.cmin:
        engine.runtime.progress(Event(name, f"Cmin {cmin:g}"))

        def solve(
            partial: str, states: Expansion = states, cmin: float = cmin, before: float = before
        ) -> Expansion:
            if cmin > 0:
                return diagonalise(hamiltonian, choose(states, cmin, before, partial))
            if before == 1:  # the seed is already the complete solution
                return states
            return diagonalise(hamiltonian, in_complete_space(engine, states))

        key = f"ci/{name}-{fingerprint(key, cmin)}"
        rung = make_rung(engine, problem, cmin, key, seed, solve)
        states, before = rung.states, cmin
        yield rung


def with_seconds(rung: Rung, variational: np.ndarray) -> Rung:
    """A rung that also counts other variational work."""
    return replace(rung, seconds=rung.seconds + np.array([variational, [0, 0]]))


def lowest_states(states: Expansion, energies: np.ndarray, count: int | None) -> np.ndarray:
    """The lowest `count` among the states and their partners, level by level."""
    solved, _ = states.with_partners()
    same = states.manifolds[:, None] == states.manifolds
    means = same @ energies / same.sum(axis=1)
    return np.lexsort((np.round(energies, 9)[solved], means[solved]))[:count]


def as_step(rung: Rung, order: np.ndarray, wavefunction: Wavefunction, core_energy: float) -> Step:
    """A rung as a Step of the states in `order`, which counts Kramers partners."""
    solved, irreps = rung.states.with_partners()
    solved = solved[order]
    labels = rung.states.manifolds[solved].tolist()
    return Step(
        rung.cmin,
        rung.states.energies[solved] + core_energy,
        rung.correction.energies[solved],
        rung.correction.covariance[np.ix_(solved, solved)],
        np.array([list(dict.fromkeys(labels)).index(label) for label in labels]),
        tuple(irreps[k] for k in order),
        wavefunction.take(order),
        rung.correction.outer_csfs,
        *map(float, rung.seconds.ravel()),
    )


class Steps:
    """Turns a ladder's rungs into Steps. The first rung decides the states and their order."""

    def __init__(self, problem: Problem, count: int | None) -> None:
        self.integrals, self.count = problem.integrals, count
        self.order: np.ndarray | None = None

    def __call__(self, rung: Rung, wavefunction: Wavefunction | None = None) -> Step:
        if self.order is None:
            self.order = lowest_states(rung.states, rung.totals, self.count)
        wavefunction = wavefunction or rung.states.wavefunction(self.integrals.norb)
        return as_step(rung, self.order, wavefunction, self.integrals.core_energy)
