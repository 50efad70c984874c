"""Sampled ENPT2: how many draws meet an error (csrc/draws.pxi, csrc/estimates.pxi).

A round takes a share f of the classes of outer configurations, and draws their excitations at one
rate. Over all classes, let D be the variance from the draws and C the sum of the squares of the
configurations' contributions. The variance of the round is then

    (D + (1 - f) C) / f.

D falls almost as the square of the rate, and the cost is f times the rate, so the best rate has
D = C. Small rounds climb to it, and the last is widened until the error is met. Only that round
enters the result. The states and the seed decide all this, never the threads, ranks or memory.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from soici_cli.ci import _kernels, batches
from soici_cli.ci.engine import Engine
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.outer import amplitudes, coarse, outer_space
from soici_cli.ci.sources import reached_sectors
from soici_cli.runtime.context import Event
from soici_cli.runtime.fingerprint import fingerprint

CLASSES = _kernels.DRAW_CLASSES
FIRST_INTENSITY = 12.0  # for each Eh of integral, from a reference of median amplitude
FIRST_CLASSES = 8
HIGHEST_RATE = 1e16  # at which every excitation is drawn
BATCH_DRAWS = (1 << 19, 1 << 25)  # eight times the references, within these limits
TRIAL_SHARE = 1 / 6  # of a batch: so few draws cost about as much as the pass over the references
DRAW_BYTES = 40
FEWEST_CSFS = 20_000  # in a result, so that its error is itself well known
AIM = 0.9  # of the variance allowed, so that a widened round seldom falls short
DECAY = 1.7  # D falls about as this power of the rate
FULL_SUM_SHARE = 0.7  # of its work: sampling with more than this is not worth it
STRETCH_DRAWS = 4e6  # for each thread and rank, between two checkpoints: a few seconds


def excitation_gaps(engine: Engine, states: Expansion) -> np.ndarray:
    """[a, b]: roughly the energy of an outer configuration with new electrons in a and b."""
    norb = engine.integrals.norb
    filled = np.zeros(norb)
    for sector, csfs in states.csfs.items():
        weights = (states.columns(sector) ** 2).sum(axis=1)
        leading = weights > 1e-5
        filled += weights[leading] @ csfs[leading].occupations(norb)
    filled = filled / len(states.energies) + 1e-6
    coulomb, exchange = engine.coulomb_exchange
    energies = np.diag(engine.integrals.h1) + (coulomb - exchange / 2) @ filled
    levels = coarse(1 + np.maximum(energies - energies @ filled / filled.sum(), 0))
    return levels + levels[:, None]


@dataclass
class _Round:
    """`sums` [sector, column] are laid out as a row of OuterSpace.estimate, over all states."""

    rate: float
    classes: int
    steps: np.ndarray  # classes in a batch, by sector
    done: np.ndarray  # classes, by sector
    sums: np.ndarray

    @property
    def share(self) -> float:
        return self.classes / CLASSES

    def moments(self, states: int) -> tuple[np.ndarray, np.ndarray]:
        """D and C, as matrices over the states."""
        lower = self.sums[:, states:-3].sum(axis=0).reshape(2, states, states) / self.share
        draws, squares = lower + np.tril(lower, -1).transpose(0, 2, 1)
        return draws, squares - draws


class _Sampler:
    def __init__(self, engine: Engine, states: Expansion, seed: int, key: str | None) -> None:
        self.engine, self.states, self.seed, self.key = engine, states, seed, key
        self.sectors, self.count = reached_sectors(engine, states), len(states.energies)
        self.batch_draws = int(np.clip(8 * states.size, *BATCH_DRAWS))
        engine.require(engine.table_bytes / 4 + DRAW_BYTES * self.batch_draws, "sampled ENPT2")
        labels = np.array([self._random(p) % CLASSES for p in range(engine.integrals.norb)])
        gaps = excitation_gaps(engine, states)
        self.intensities = _kernels.Intensities(engine.tables, gaps, labels, engine.runtime.threads)
        self.kept: dict[int, _kernels.OuterSpace] = {}

    def _random(self, *purpose: object) -> int:
        return int(fingerprint(self.seed, *purpose), 16) % 2**64

    def _space(self, number: int) -> _kernels.OuterSpace:
        """A sector's packed references, kept from round to round while memory is ample."""
        if number in self.kept:
            return self.kept[number]
        space = outer_space(self.engine, self.states, self.sectors[number])
        if self.engine.spare() > self.engine.runtime.memory / 2:
            self.kept[number] = space
        return space

    @cached_property
    def full_work(self) -> float:
        spaces = map(self._space, range(len(self.sectors)))
        return sum(batches.total_work(self.engine, space) for space in spaces)

    def first_round(self) -> _Round:
        record = self.engine.runtime.store.load(self.key) if self.key is not None else None
        if record is not None and "rate" in record:
            arrays = (record[name].copy() for name in ("steps", "done", "sums"))
            return _Round(float(record["rate"]), int(record["classes"]), *arrays)
        sizes = [
            amplitudes(self.states, sector, _kernels.Blocks(csfs, sector.two_s))
            for sector, csfs in self.states.csfs.items()
        ]
        median = max(float(np.median(np.concatenate(sizes))), 1e-7)
        rate = FIRST_INTENSITY / median**_kernels.DRAW_POWER
        done = np.zeros(len(self.sectors), int)
        sums = np.zeros((len(done), self.count * (2 * self.count + 1) + 3))
        return _Round(rate, FIRST_CLASSES, done + FIRST_CLASSES, done, sums)

    def next_round(self, last: _Round, growth: float, classes: int) -> _Round:
        """At a higher rate, or the last one widened if `growth` is 1."""
        kept = int(growth == 1)
        new = classes - kept * last.classes
        count = np.ceil(last.sums[:, -3] * growth * new / last.classes / self.batch_draws)
        steps = np.ceil(new / np.where(count > 1, count + count % 2, 1)).astype(int)
        return _Round(last.rate * growth, classes, steps, kept * last.done, kept * last.sums)

    def finish(self, current: _Round) -> None:
        runtime = self.engine.runtime
        threads = runtime.world.broadcast(runtime.threads)
        stretch = runtime.world.size * max(1, int(threads * STRETCH_DRAWS / self.batch_draws))
        for number in np.flatnonzero(current.done < current.classes).tolist():
            space, step = self._space(number), current.steps[number]
            while (done := current.done[number]) < current.classes:
                firsts = np.arange(done, current.classes, step)[:stretch]
                chosen = np.column_stack([firsts, np.minimum(step, current.classes - firsts)])
                current.sums[number] += self._estimate(space, number, current.rate, chosen)
                current.done[number] = chosen[-1].sum()
                if self.key is not None:
                    record = {name: np.array(value) for name, value in vars(current).items()}
                    runtime.store.stage(self.key, record)
                if self.key is not None and current.steps.min() * stretch < current.classes:
                    share = np.average(current.done, weights=1 / current.steps) / current.classes
                    runtime.progress(Event("ENPT2", "sampling", float(share)))

    def _estimate(
        self, space: _kernels.OuterSpace, number: int, rate: float, chosen: np.ndarray
    ) -> np.ndarray:
        """Each sector and round starts from a class of its own, so that they are independent."""
        runtime = self.engine.runtime
        states = self.states.layout.states(self.sectors[number])
        present, state_of = np.unique(states, return_inverse=True)
        seed = self._random(repr(self.sectors[number]), rate)
        own = chosen[runtime.world.rank :: runtime.world.size].astype("l")
        own[:, 0] += seed % CLASSES
        numbers = state_of.astype(np.intc)
        found = space.estimate(self.intensities, own, rate, seed, numbers, runtime.threads)
        pairs = (self.count * (1 + present[:, None]) + present).ravel()
        sums = np.zeros(self.count * (2 * self.count + 1) + 3)
        sums[[*present, *pairs, *(pairs + self.count**2), -3, -2, -1]] = found
        return runtime.world.sum(sums)


def _plan(last: _Round, states: int, allowed: float, trial: float) -> tuple[float, float, float]:
    """The growth of the rate, the share to take next, and the share that will be needed."""
    draws, squares = (np.maximum(np.diag(moment), 0) for moment in last.moments(states))
    squares = np.maximum(squares, draws / 16)  # below that, C is lost in the noise
    made, _, csfs = (1 + last.sums[:, -3:].sum(axis=0)) / last.share

    def needed(growth: float) -> float:
        shares = (draws / growth**DECAY + squares) / (AIM * allowed + squares)
        return float(max(shares.max(), 1.2 * FEWEST_CSFS / (growth * csfs)))

    best = (draws.max() / (1e-300 + min(squares.max(), 0.9 * AIM * allowed))) ** (1 / DECAY)
    if needed(1) <= 1 and last.share < 1 and (best < 2 or made * needed(1) < 2 * trial):
        share = max(needed(1), 1.1 * last.share)
        unsure = share > 8 * last.share and made * share > 4 * trial
        return 1.0, max(trial / made, 6 * last.share) if unsure else share, share
    growth = float(coarse(np.clip(max(best, FEWEST_CSFS / csfs), 1.1, 6)))
    return growth, min(needed(growth), trial / (growth * made)), needed(growth)


def sample(
    engine: Engine, states: Expansion, error: float, seed: int, key: str | None
) -> tuple[np.ndarray, np.ndarray, int] | None:
    """E2, its covariance and the outer CSFs that were met; None where the full sum is cheaper."""
    sampler = _Sampler(engine, states, seed, key)
    current, trial = sampler.first_round(), TRIAL_SHARE * sampler.batch_draws
    while True:
        sampler.finish(current)
        share, sums = current.share, current.sums.sum(axis=0)
        draws, squares = current.moments(sampler.count)
        covariance = (draws + (1 - share) * squares) / share
        variances = np.diag(covariance)
        if sums[-1] >= FEWEST_CSFS and variances.min() >= 0 and variances.max() <= error**2:
            return sums[: sampler.count] / share, covariance, int(sums[-1])
        growth, wanted, needed = _plan(current, sampler.count, error**2, trial)
        work = sums[-2] * growth * min(needed, 1) / share
        if work >= FULL_SUM_SHARE * sampler.full_work or current.rate > HIGHEST_RATE:
            return None
        classes = int(np.clip(np.ceil(wanted * CLASSES), 2, CLASSES))
        current = sampler.next_round(current, growth, classes)
