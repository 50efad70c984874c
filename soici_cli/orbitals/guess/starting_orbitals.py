"""The orbitals from which the optimisation starts."""

from dataclasses import replace

import numpy as np

from soici_cli.hamiltonian.molecular import MolecularHamiltonian
from soici_cli.orbitals.guess.active_orbitals import (
    InitialGuess,
    by_count,
    by_irreps,
    by_shells,
    species_counts,
)
from soici_cli.orbitals.guess.icas_probes import shell_projector
from soici_cli.orbitals.guess.metal_shells import open_shell_guess
from soici_cli.orbitals.guess.projection import restart_reference
from soici_cli.orbitals.guess.scf import starting_scf
from soici_cli.orbitals.guess.symmetry_breaking import in_point_group
from soici_cli.orbitals.result import SpacePlan, StartingOrbitals
from soici_cli.orbitals.species import adapted_basis
from soici_cli.runtime.context import Runtime


def starting_orbitals(
    plan: SpacePlan,
    hamiltonian: MolecularHamiltonian,
    runtime: Runtime,
    restart: StartingOrbitals | None,
) -> InitialGuess:
    """The chosen orbitals, with a start away from any symmetry that is not to bind them."""
    guess = _chosen_orbitals(plan, hamiltonian, runtime, restart)
    return guess if plan.supersymmetry else in_point_group(guess, plan.active)


def _chosen_orbitals(
    plan: SpacePlan,
    hamiltonian: MolecularHamiltonian,
    runtime: Runtime,
    restart: StartingOrbitals | None,
) -> InitialGuess:
    """Choose the active orbitals among those of an SCF, or among those of a previous job.

    A previous active space of the same size and symmetry is taken as it stands.
    """
    basis = adapted_basis(hamiltonian.mol)
    if restart is None and plan.metal_ions:
        return open_shell_guess(hamiltonian, basis, plan, runtime)
    two_s = max(request.multiplicity for request in plan.requests) - 1
    if restart is None:
        reference = starting_scf(hamiltonian, basis, two_s, runtime)
    else:
        bound = basis if plan.supersymmetry else basis.in_point_group()
        reference = restart_reference(plan, hamiltonian, bound, two_s, restart)
    orbitals = reference.orbitals
    if plan.active_irreps:
        labels, counts = orbitals.irreps, np.array(plan.active_irreps)
        guess = by_irreps(reference, plan.core, counts)
    elif plan.active_shells:
        own = orbitals if restart is None else None
        projector, warnings = shell_projector(hamiltonian, plan.active_shells, runtime, own)
        labels, counts = orbitals.species, species_counts(orbitals, projector)
        reference = replace(reference, warnings=reference.warnings + warnings)
        guess = by_shells(reference, plan.core, projector)
    else:
        return by_count(reference, plan.core, plan.active_orbitals)
    same_size = restart and (restart.core, restart.active) == (plan.core, plan.active_orbitals)
    same_symmetry = np.array_equal(np.bincount(labels[plan.active], minlength=len(counts)), counts)
    if same_size and same_symmetry:
        return by_count(reference, plan.core, plan.active_orbitals)
    return guess
