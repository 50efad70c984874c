"""The formula that defines each method, evaluated again with the dense twin."""

from dataclasses import replace

import numpy as np
import pytest

from soici_cli.ci.pt2.enpt2 import enpt2
from soici_cli.ci.selection.ranking import rank
from soici_cli.ci.space.states import StateRequest
from soici_cli.methods.problem import Problem
from tests.methods.test_run import ladders, numbers
from tests.twin.hamiltonians import random_integrals
from tests.twin.model import Twin

CMIN_SO, CMIN = 2e-2, 2e-3
GROUPS = pytest.mark.parametrize(("group", "electrons"), [("C2", 5), ("C2v", 6)])


def problem_of(group, electrons, *cmin, **settings):
    """Three scalar states that spin-orbit coupling mixes, and the lowest four spinor states."""
    lowest = 1 + electrons % 2
    states = (StateRequest(lowest, 2), StateRequest(lowest + 2))
    integrals = random_integrals(group, 6, electrons, soc=0.03)
    return Problem(integrals, states, cmin, spinor_states=4, cmin_so=CMIN_SO, **settings)


def spin_components(twin, scalar):
    """Every component of some scalar states (columns, M = S), and the state of each."""
    spins = twin.basis.two_s[twin.basis.csf_of[abs(scalar).argmax(axis=0)]]
    columns = [np.roll(v, m) for v, s in zip(scalar.T, spins, strict=True) for m in range(s + 1)]
    return np.array(columns).T, np.repeat(np.arange(len(spins)), spins + 1)


def shares(twin, spinor, scalar):
    """w[spinor state, scalar state]."""
    components, state_of = spin_components(twin, scalar)
    weights = abs(spinor.conj().T @ components) ** 2 @ np.eye(scalar.shape[1])[state_of]
    return weights / weights.sum(axis=1, keepdims=True)


def with_known_noise(monkeypatch):
    """Give each ENPT2 correction an independent error of a tenth of itself."""

    def noisy(*arguments):
        correction = enpt2(*arguments)
        return replace(correction, covariance=np.diag((correction.energies / 10) ** 2))

    monkeypatch.setattr("soici_cli.methods.ladder.enpt2", noisy)


@GROUPS
def test_icipt2_is_an_eigenvalue_of_a_converged_space_plus_enpt2(group, electrons):
    problem = problem_of(group, electrons, CMIN)
    twin, (step,) = Twin(problem.integrals), ladders(problem, "icipt2")["icipt2"]
    space, vectors = numbers(twin, step), twin.basis.vectors(step.wavefunction)
    residuals = twin.apply(vectors, soc=False) - vectors * step.variational
    assert abs(residuals[twin.basis.components(space)]).max() < 1e-6
    expected = twin.enpt2(space, vectors, step.variational, soc=False)
    np.testing.assert_allclose(step.energies, step.variational + expected, rtol=0, atol=1e-10)
    largest = twin.sizes(vectors, step.manifolds).max(axis=1)
    assert 0.8 * CMIN < largest[space].min() < 1.3 * CMIN


@GROUPS
def test_soici_ranks_by_spin_orbit_coupling_once_or_in_every_iteration(
    group, electrons, monkeypatch
):
    calls = []

    def recorded(engine, states, cmin, spin_free, spin_orbit):
        if states.spin_orbit:
            calls.append((cmin, spin_free, spin_orbit))
        return rank(engine, states, cmin, spin_free, spin_orbit)

    monkeypatch.setattr("soici_cli.ci.selection.iterations.rank", recorded)
    monkeypatch.setattr("soici_cli.methods.soici.rank", recorded)
    problem = problem_of(group, electrons, CMIN)
    twin = Twin(problem.integrals)
    (scalar,), (separate,) = ladders(problem, "icipt2", "soici").values()
    assert calls == [(CMIN, False, True)]
    space, found = numbers(twin, scalar), numbers(twin, separate)
    assert np.isin(space, found).all()
    sizes = twin.sizes(twin.basis.vectors(separate.wavefunction), separate.manifolds).max(axis=1)
    assert 0.8 * CMIN < sizes[np.setdiff1d(found, space)].min() < 1.3 * CMIN

    calls.clear()
    (combined,) = ladders(replace(problem, combined_selection=True), "soici")["soici"]
    assert len(calls) > 1 and set(calls) == {(CMIN, True, True)}
    assert not np.isin(space, numbers(twin, combined)).all()  # It prunes the scalar space too.


@GROUPS
def test_iciso_without_enpt2_on_its_diagonal_is_its_variational_energy(
    group, electrons, monkeypatch
):
    with_known_noise(monkeypatch)
    problem = problem_of(group, electrons, CMIN_SO)
    twin, ((scalar,), (step,)) = (
        Twin(problem.integrals),
        ladders(problem, "icipt2", "iciso").values(),
    )
    vectors = twin.basis.vectors(scalar.wavefunction)
    components, _ = spin_components(twin, vectors)
    expected = np.linalg.eigvalsh(components.conj().T @ twin.apply(components))
    assert abs(step.variational[:, None] - expected).min(axis=1).max() < 1e-9
    w = shares(twin, twin.basis.vectors(step.wavefunction), vectors)
    np.testing.assert_allclose(step.pt2_covariance, w @ scalar.pt2_covariance @ w.T, atol=1e-14)


@GROUPS
def test_isoici_adds_the_scalar_correlation_that_soici_at_cmin_so_lacks(
    group, electrons, monkeypatch
):
    with_known_noise(monkeypatch)
    problem = problem_of(group, electrons, CMIN_SO, CMIN)
    twin, steps = Twin(problem.integrals), ladders(problem, "icipt2", "soici", "isoici")
    (small, large), spinor, (first, second) = steps["icipt2"], steps["soici"][0], steps["isoici"]
    w = shares(twin, *(twin.basis.vectors(step.wavefunction) for step in (spinor, small)))
    assert w.max(axis=1).min() < 0.9999  # The shares matter.
    for name in ("variational", "pt2"):
        own, gain = getattr(spinor, name), getattr(large, name) - getattr(small, name)
        assert abs(w @ gain).min() > 1e-4
        np.testing.assert_allclose(getattr(first, name), own, rtol=0, atol=1e-9)
        np.testing.assert_allclose(getattr(second, name), own + w @ gain, rtol=0, atol=1e-9)
    noise = w @ (large.pt2_covariance + small.pt2_covariance) @ w.T
    np.testing.assert_allclose(first.pt2_covariance, spinor.pt2_covariance, atol=1e-14)
    np.testing.assert_allclose(second.pt2_covariance, spinor.pt2_covariance + noise, atol=1e-14)


@GROUPS
def test_isoici_below_cmin_so_starts_from_the_pruned_scalar_states(group, electrons):
    problem = problem_of(group, electrons, CMIN)
    twin, ((large,), (step,)) = (
        Twin(problem.integrals),
        ladders(problem, "icipt2", "isoici").values(),
    )
    vectors = twin.basis.vectors(large.wavefunction)
    kept = twin.prune(np.sort(numbers(twin, large)), vectors, large.manifolds, CMIN_SO)
    solved = [
        twin.scalar_states(own, min(3, len(own))) for own in twin.basis.sectors(kept).values()
    ]
    energies, small = (np.hstack(arrays) for arrays in zip(*solved, strict=True))
    same = abs(vectors.conj().T @ small).argmax(axis=1)
    energies, small = energies[same], small[:, same]
    gain = large.energies - energies - twin.enpt2(kept, small, energies, soc=False)

    space, spinor = numbers(twin, step), twin.basis.vectors(step.wavefunction)
    assert np.isin(kept, space).all() and len(space) < large.wavefunction.size
    own = np.einsum("ik,ik->k", spinor.conj(), twin.apply(spinor)).real
    expected = own + twin.enpt2(space, spinor, own) + shares(twin, spinor, small) @ gain
    np.testing.assert_allclose(step.energies, expected, rtol=0, atol=1e-8)
