"""When the iterations of a selection end."""

from soici_cli.ci.engine import Engine
from soici_cli.ci.selection import iterations
from soici_cli.ci.selection.initial_states import initial_scalar_states
from soici_cli.ci.selection.ranking import rank
from soici_cli.ci.solve.hamiltonian import Hamiltonian
from soici_cli.ci.space.operations import count_outside, similarity
from soici_cli.ci.space.states import StateRequest
from soici_cli.runtime.context import Runtime
from tests.orbitals.cases import MemoryStore
from tests.twin.hamiltonians import random_integrals

CMIN = 3e-4


def selected(store=None):
    """The Hamiltonian, its selected states, and how many iterations they took."""
    events = []
    runtime = Runtime(progress=events.append, store=store or MemoryStore())
    engine = Engine(random_integrals("C2", 11, 8), runtime)
    hamiltonian = Hamiltonian(engine, spin_orbit=False)
    initial = initial_scalar_states(engine, [StateRequest(1)], range(2, 6), complete=False).states
    states, converged = iterations.iterate_selection(hamiltonian, initial, CMIN, key="partial")
    assert converged
    return hamiltonian, states, sum(event.stage == "selection" for event in events)


def test_a_large_space_leaves_out_only_the_iteration_that_would_confirm_it(monkeypatch):
    usual = selected()[2]
    monkeypatch.setattr(iterations, "LARGE_SPACE", 0)
    hamiltonian, states, count = selected()
    assert count == usual - 1
    ranked = rank(hamiltonian.engine, states, CMIN)
    assert count_outside(ranked, states.csfs) == sum(map(len, ranked.values())) - states.size > 0
    further = iterations.diagonalise_and_prune(hamiltonian, states, ranked, CMIN, None)
    assert similarity(states.csfs, further.csfs) >= iterations.CONVERGED_SIMILARITY


def test_a_large_space_that_resumes_ends_with_the_same_csfs(monkeypatch):
    monkeypatch.setattr(iterations, "LARGE_SPACE", 0)
    store = MemoryStore()
    whole, resumed = selected(store), selected(store)
    assert resumed[2] == 1 < whole[2]
    assert similarity(whole[1].csfs, resumed[1].csfs) == 1
