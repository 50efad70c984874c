"""Checkpoints, unconverged runs, and starts from earlier orbitals."""

import numpy as np
import pytest

from soici_cli.runtime.context import Runtime
from soici_cli.runtime.errors import InputError
from tests.orbitals.cases import MemoryStore, fluorine, hydroxyl, optimised, water


class Stopped(Exception):
    pass


def stop_at(iteration):
    def progress(event):
        if event.message.startswith(f"iteration {iteration}:"):
            raise Stopped

    return progress


@pytest.mark.parametrize("cmin", [0, 2e-3])
@pytest.mark.parametrize("iteration", [0, 3])
def test_a_stopped_optimisation_resumes_on_the_same_path(cmin, iteration):
    mapping, store = fluorine(7, "F 2s 2p 3p", space={"cmin": cmin}), MemoryStore()
    whole = optimised(mapping).orbitals
    with pytest.raises(Stopped):
        optimised(mapping, Runtime(store=store, progress=stop_at(iteration)))
    events = []
    resumed = optimised(mapping, Runtime(store=store, progress=events.append)).orbitals
    steps = [event.message for event in events if event.stage in ("scf", "orbitals")]
    assert steps[0].startswith(f"iteration {max(iteration - 1, 0)}:")
    assert np.allclose(resumed.coefficients, whole.coefficients, atol=1e-6)


def test_finished_orbitals_come_back_to_the_last_bit_without_work():
    store, events = MemoryStore(), []
    first = optimised(hydroxyl(), Runtime(store=store)).orbitals
    again = optimised(hydroxyl(), Runtime(store=store, progress=events.append)).orbitals
    assert events == []
    assert np.array_equal(again.coefficients, first.coefficients) and again.roots == first.roots


def test_an_unconverged_run_says_so_and_the_next_goes_on():
    mapping, runtime = water(space={"max_iterations": 3}), Runtime(store=MemoryStore())
    first, second = (optimised(mapping, runtime).orbitals for _ in range(2))
    assert not first.converged and "max_iterations" in first.advice and first.gradient > 1e-4
    assert (first.iterations, second.iterations) == (3, 6) and second.energy < first.energy


@pytest.mark.parametrize(
    ("earlier", "mapping"),
    [
        (water(), water()),
        (water(), water(4, 4, symmetry="Cs")),
        (hydroxyl(symmetry="Cs"), hydroxyl()),
        (fluorine(5, "F 2p 3p"), fluorine(5, "F 2p 3p", symmetry="C1")),
    ],
)
def test_converged_orbitals_need_no_iterations_in_any_frame(earlier, mapping):
    first = optimised(earlier)
    second = optimised(mapping, start=first.as_start).orbitals
    assert second.iterations <= 1
    assert second.energy == pytest.approx(first.orbitals.energy, abs=1e-9)


@pytest.mark.parametrize(
    ("earlier", "mapping"),
    [
        (water(basis="6-31G"), water()),
        (water() | {"geometry": "O 0 0 0\nH 0.8 0.6 0\nH -0.8 0.6 0"}, water()),
        (hydroxyl(3, 2), hydroxyl()),
        (fluorine(states=[(2, 1)]), fluorine(5, "F 2p 3p")),
    ],
)
def test_another_basis_geometry_or_space_leads_to_the_same_minimum(earlier, mapping):
    carried = optimised(mapping, start=optimised(earlier).as_start).orbitals
    assert carried.energy == pytest.approx(optimised(mapping).orbitals.energy, abs=1e-9)
    assert carried.warnings == ()


def test_orbitals_of_another_molecule_are_refused():
    with pytest.raises(InputError, match="active_space.start.*other atoms"):
        optimised(water(), start=optimised(fluorine()).as_start)
