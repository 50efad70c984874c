"""Sampled sums: no bias, honest errors, and the full sum in the limit."""

import numpy as np
import pytest

from soici_cli.ci import batches
from soici_cli.ci.diagonalise import diagonalise
from soici_cli.ci.engine import Engine
from soici_cli.ci.enpt2 import enpt2
from soici_cli.ci.matrix import Hamiltonian
from soici_cli.ci.sampling import sample
from soici_cli.ci.seed import spinor_seed
from soici_cli.ci.selection import select
from soici_cli.runtime.context import Runtime
from tests.twin.hamiltonians import random_integrals


@pytest.fixture(scope="module")
def population():
    """Batches over six decades, whose weights are right within a factor of two or so."""
    rng = np.random.default_rng(0)
    work, weight = np.exp(rng.normal(size=(2, 30_000)) * [[1.5], [2.5]])
    first = -weight * np.exp(0.7 * rng.normal(size=len(work)))
    values = np.column_stack([first, first * (1 + 0.01 * rng.normal(size=len(work)))])
    return work, weight, values / abs(first.sum())


def scores(estimates, exact, combination):
    """How many stated errors each estimate of a combination of states is off."""
    return np.array(
        [
            (total - exact) @ combination / np.sqrt(combination @ covariance @ combination)
            for total, covariance in estimates
        ]
    )


@pytest.mark.parametrize("error", [3e-3, 5e-4])
def test_the_stated_error_covers_the_true_one_as_often_as_it_should(population, error):
    work, weight, values = population
    found = [sample(work, weight, values.__getitem__, error, seed) for seed in range(200)]
    assert all(0 < np.diag(one.covariance).max() <= error**2 for one in found)
    for combination in ([1, 0], [1, -1]):
        pairs = [(one.total, one.covariance) for one in found]
        off = scores(pairs, values.sum(axis=0), np.array(combination))
        assert abs(off.mean()) < 3 / np.sqrt(len(off))
        assert 0.58 < (abs(off) < 1).mean() < 0.78
        assert (abs(off) < 2).mean() > 0.9


def test_sampling_saves_work_and_a_tiny_error_gives_the_full_sum(population):
    work, weight, values = population
    touched = np.zeros(len(work), bool)

    def evaluate(chosen):
        touched[chosen] = True
        return values[chosen]

    sample(work, weight, evaluate, 3e-3, 0)
    assert work[touched].sum() < 0.2 * work.sum()
    full = sample(work, weight, evaluate, 1e-12, 0)
    assert not full.covariance.any()
    np.testing.assert_allclose(full.total, values.sum(axis=0), rtol=1e-13)


def test_sampled_enpt2_is_seeded_and_scatters_about_the_full_sum(monkeypatch):
    monkeypatch.setattr(batches, "LEAF_WORK", 1e3)
    engine = Engine(random_integrals("C2", 14, 7, coupling=0.02), Runtime())
    hamiltonian = Hamiltonian(engine, spin_orbit=True)
    seed = spinor_seed(engine, 4, 1, range(2, 6), complete=False)
    states = diagonalise(hamiltonian, select(hamiltonian, seed, 1e-2))
    full = enpt2(engine, states)
    error = 5e-2 * abs(full.energies).max()
    found = [enpt2(engine, states, error, seed) for seed in range(30)]
    assert all(one.outer_csfs < full.outer_csfs for one in found)
    assert len({one.energies[0] for one in found}) == len(found)
    assert enpt2(engine, states, error, 0).energies[0] == found[0].energies[0]
    off = scores([(one.energies, one.covariance) for one in found], full.energies, np.eye(2)[0])
    assert abs(off.mean()) < 3 / np.sqrt(len(off))
    assert 0.6 < off.std() < 1.5
