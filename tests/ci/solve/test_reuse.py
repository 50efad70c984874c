"""The terms of one space, used again in a part of it."""

from dataclasses import replace

import numpy as np
import pytest

from soici_cli.ci.solve.diagonalise import diagonalise
from soici_cli.ci.solve.hamiltonian import Hamiltonian, SpaceHamiltonian
from soici_cli.ci.solve.reuse import RestrictedHamiltonian, hamiltonian_in, keeping_terms
from tests.ci.cases import SMALL, Case, Recipe, both_hamiltonians, over


def part_of(states, share):
    rng = np.random.default_rng(1)
    return states.keep_csfs({s: rng.random(len(csfs)) < share for s, csfs in states.csfs.items()})


@both_hamiltonians
@over(SMALL[::3])
def test_kept_terms_give_the_products_of_the_smaller_space(recipe, soc):
    case = Case(replace(recipe, size=4 * recipe.size), threads=2)
    hamiltonian, whole = Hamiltonian(case.engine, soc), case.states(soc, 3)
    part = part_of(whole, 0.85)
    with keeping_terms(hamiltonian):
        hamiltonian_in(hamiltonian, whole.csfs, soc, 0)
        reused = hamiltonian_in(hamiltonian, part.csfs, soc, 0)
    assert isinstance(reused, RestrictedHamiltonian) and hamiltonian.kept is None
    made = SpaceHamiltonian(hamiltonian, part.csfs, soc)
    columns = {sector: part.columns(sector) for sector in part.csfs}
    found, expected = (one.off_diagonal(part.layout, columns) for one in (reused, made))
    for sector in part.csfs:
        np.testing.assert_allclose(found[sector], expected[sector], rtol=0, atol=1e-12)
        np.testing.assert_array_equal(reused.diagonals[sector], made.diagonals[sector])


def test_terms_that_cannot_serve_are_made_again(monkeypatch):
    case = Case(Recipe("C2v", 7, 6, size=900))
    hamiltonian, whole = Hamiltonian(case.engine, True), case.states(True, 1)

    def reused(first, second, soc=True, reserve=0):
        with keeping_terms(hamiltonian):
            hamiltonian_in(hamiltonian, first.csfs, True, 0)
            found = hamiltonian_in(hamiltonian, second.csfs, soc, reserve)
        return isinstance(found, RestrictedHamiltonian)

    most = part_of(whole, 0.9)
    others = whole.keep_csfs({s: np.arange(len(csfs)) % 4 > 0 for s, csfs in whole.csfs.items()})
    assert reused(whole, most) and others.size < most.size
    assert not reused(most, whole) and not reused(most, others)
    assert not reused(whole, part_of(whole, 0.5)) and not reused(whole, most, soc=False)
    with monkeypatch.context() as patch:
        patch.setattr(case.engine, "spare", lambda _: 1 << (29 if hamiltonian.kept else 31))
        assert reused(whole, most, reserve=1 << 28) and not reused(whole, most, reserve=1 << 30)
    monkeypatch.setattr(SpaceHamiltonian, "_report_lack", lambda *_: 1.0)
    assert not reused(whole, most)


@both_hamiltonians
def test_a_diagonalisation_with_kept_terms_stays_in_its_own_space(soc):
    case = Case(Recipe("Cs", 8, 6, size=4000))
    hamiltonian = Hamiltonian(case.engine, soc)
    with keeping_terms(hamiltonian):
        whole = diagonalise(hamiltonian, case.states(soc, 1))
        kept, part = hamiltonian.kept, part_of(whole, 0.9)
        found = diagonalise(hamiltonian, part)
        assert kept is not None and hamiltonian.kept is kept
    assert found.energies == pytest.approx(diagonalise(hamiltonian, part).energies, abs=1e-10)
    assert (found.energies - whole.energies).max() > 1e-4
