"""An unbiased estimate of a sum over batches, from the heavy ones and a sample of the rest.

Each round leaves the batches that are already known as they are. Of the others, it takes the heavy
ones whole and lines up the tail in the order of the tree, where neighbours are alike. The line is
cut into strata of equal importance, and two batches are drawn from each, with replacement and in
proportion to their importance. The mean of y / p over the two is unbiased for the stratum, and half
their difference gives an unbiased variance. A batch that straddles a cut belongs to both strata in
proportion. Rounds grow until the error is met, or until nothing is left to draw.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

PILOT_SHARE = 0.002  # of the work
FEWEST_STRATA = 100  # so that the error is itself well known
AIM = 0.9  # of the error allowed, so that another round is seldom needed
FULL_SUM_SHARE = 0.75  # of the work that is left: sampling more than this is not worth it


@dataclass(frozen=True)
class Estimate:
    total: np.ndarray
    covariance: np.ndarray


def _rate_for(importance: np.ndarray, work: np.ndarray, budget: float) -> float:
    """The rate at which chances min(1, rate × importance) take `budget` work."""
    order = np.argsort(-importance)
    importance, work = importance[order], work[order]
    tail = np.cumsum((importance * work)[::-1])[::-1]
    spent = np.cumsum(work) - work + tail / importance
    return float(np.exp(np.interp(budget, spent, -np.log(importance))))


def sample(
    work: np.ndarray,
    weight: np.ndarray,
    evaluate: Callable[[np.ndarray], np.ndarray],
    error: float,
    seed: int,
) -> Estimate:
    """Estimate the sum over batches of `evaluate(batches)`, [batch, state], to a standard error.

    `evaluate` is given ascending batches, and may be given one again.
    """
    generator = np.random.default_rng(seed)
    # Cost alone would call for its square root, and equal y / p in a stratum for no power at all.
    importance = (weight + 1e-12 * weight.mean() + 1e-300) / work**0.25
    known = np.zeros(len(work), bool)
    rate = _rate_for(importance, work, PILOT_SHARE * work.sum())
    while True:
        chances = np.where(known, 1, np.minimum(rate * importance, 1))
        tail = np.flatnonzero(chances < 1)
        strata = int(chances[tail].sum() / 2)
        if not len(tail) or chances[~known] @ work[~known] > FULL_SUM_SHARE * work[~known].sum():
            total = evaluate(np.arange(len(work))).sum(axis=0)
            return Estimate(total, np.zeros((len(total), len(total))))
        if strata < FEWEST_STRATA:
            rate *= 1.5
            continue
        line = np.cumsum(chances[tail])
        length = line[-1] / strata
        points = (np.arange(strata)[:, None] + generator.random((strata, 2))) * length
        drawn = tail[np.minimum(np.searchsorted(line, points), len(tail) - 1)]
        whole = chances == 1
        known = whole.copy()
        known[drawn] = True
        values = evaluate(np.flatnonzero(known))
        row = np.cumsum(known) - 1
        estimates = values[row[drawn]] * (length / chances[drawn])[:, :, None]
        halves = (estimates[:, 0] - estimates[:, 1]) / 2
        covariance = halves.T @ halves
        if np.diag(covariance).max() <= error**2:
            total = values[row[whole]].sum(axis=0) + estimates.mean(axis=1).sum(axis=0)
            return Estimate(total, covariance)
        # At a higher rate a stratum's variance falls in proportion, until it is taken whole.
        growth = 1.25 ** np.arange(1, 11)
        still_drawn = (growth[:, None, None] * chances[drawn] < 1).mean(axis=2)
        expected = (still_drawn @ halves**2).max(axis=1) / growth
        enough = expected <= (AIM * error) ** 2
        rate *= growth[np.argmax(enough)] if enough.any() else growth[-4]
