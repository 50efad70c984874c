"""The space in which the CI runs: the active orbitals, with more core and virtual ones."""

import numpy as np
from pyscf import gto
from scipy.linalg import pinvh

from soici_cli.hamiltonian.molecular import MolecularHamiltonian
from soici_cli.hamiltonian.space import space_integrals
from soici_cli.orbitals.characters import orbital_names, shell_order
from soici_cli.orbitals.guess.icas_probes import nearest_shells, shell_projector
from soici_cli.orbitals.natural import TIE_BREAK, selected_density
from soici_cli.orbitals.orbital_set import AdaptedOrbitals, joined
from soici_cli.orbitals.result import CorrelatedSpace, Orbitals, SpacePlan
from soici_cli.runtime.context import Event, Runtime

_SAME_ENERGY = 1e-5  # Eh


def build_correlated_space(
    plan: SpacePlan, hamiltonian: MolecularHamiltonian, orbitals: Orbitals, runtime: Runtime
) -> CorrelatedSpace:
    """The orbitals that `correlate` asks for, and their spin-free integrals."""
    mol, group = hamiltonian.mol, plan.group
    every = AdaptedOrbitals(
        orbitals.coefficients, orbitals.irreps, orbitals.species, orbitals.components
    )
    dual = hamiltonian.overlap @ every.coefficients
    fock = dual * orbitals.energies @ dual.T
    occupied = plan.core + plan.active_orbitals
    core, active, virtual = every[: plan.core], every[plan.core : occupied], every[occupied:]
    inner = plan.core - plan.frozen
    outer = plan.correlated_orbitals - inner - len(active)

    warnings: list[str] = []
    if plan.vsd_basis is not None:
        count = plan.virtuals
        virtual = virtual.canonical(-_basis_projector(mol, plan.vsd_basis))
        while virtual.splits_shell(count):
            count += 1
        virtual = virtual[:count].canonical(fock)
        outer = count if plan.all_virtuals else outer
    if plan.correlated_shells:
        own = every[shell_order(orbitals.occupations, orbitals.energies)]
        sites = list(plan.correlated_shells)
        if mol.natm == 1 and not plan.supersymmetry:
            inside = every.coefficients[:, :occupied]
            own, sites = nearest_shells(hamiltonian, inside, fock, sites, plan.active_shells)
        projector, unconverged = shell_projector(hamiltonian, sites, runtime, own)
        warnings += unconverged
        core, virtual = core.canonical(projector), virtual.canonical(-projector)
        _check_resemblance(plan, joined(core[plan.frozen :], virtual[:outer]), projector)

    leaves_partner = False
    if plan.named_virtuals:
        named = _named_virtuals(plan, orbitals.names)
        gaps = orbitals.energies[occupied:][named, None] - orbitals.energies[occupied:][~named]
        leaves_partner = bool((abs(gaps) < _SAME_ENERGY).any())
        virtual = joined(virtual[named], virtual[~named])

    if not plan.correlated_shells and (kept := _frozen_in_exchange(core, plan.frozen)):
        cut = plan.frozen - kept
        core = joined(core[:cut], core[-kept:], core[cut:-kept])
        names = ", ".join(dict.fromkeys(orbitals.characters[plan.core - kept : plan.core]))
        warnings.append(
            "`correlate.electrons` ends inside a core shell. That shell is correlated whole, and "
            f"the higher {names} stays frozen in exchange."
        )
    cuts_shell = core.splits_shell(plan.frozen) or virtual.splits_shell(outer) or leaves_partner
    if cuts_shell:
        core, active, virtual = (part.in_point_group() for part in (core, active, virtual))
    cuts_level = _cuts_level(core, plan.frozen, fock) or _cuts_level(virtual, outer, fock)
    if cuts_shell or (cuts_level and not plan.correlated_shells):
        key = "virtuals" if plan.named_virtuals else "orbitals"
        warnings.append(
            "The correlated space splits a degenerate shell of orbitals, so degenerate levels will "
            f"split. Change `correlate.electrons` or `correlate.{key}` to take whole shells."
        )
    frozen = core[: plan.frozen]
    parts = [core[plan.frozen :], active, virtual[:outer]]
    if plan.vsd_basis is not None or plan.correlated_shells:
        parts[::2] = [part.canonical(fock).with_fixed_signs() for part in parts[::2]]

    def space_of(chosen: AdaptedOrbitals) -> CorrelatedSpace:
        runtime.progress(Event("integrals", f"transforming to {len(chosen)} orbitals"))
        coeff, electrons = chosen.coefficients, plan.correlated_electrons
        return CorrelatedSpace(
            space_integrals(
                hamiltonian, frozen.coefficients, coeff, chosen.irreps, electrons, group, None
            ),
            range(inner, inner + len(active)),
            frozen.coefficients,
            coeff,
            orbital_names(joined(frozen, chosen).irreps, group)[plan.frozen :],
            tuple(warnings),
        )

    if plan.natural_orbitals:
        canonical = space_of(joined(*parts))
        density = selected_density(
            canonical.integrals, orbitals.requests, canonical.active, runtime
        )
        density = canonical.coeff @ density @ canonical.coeff.T
        del canonical
        parts = [
            part.canonical(
                TIE_BREAK * fock - hamiltonian.overlap @ density @ hamiltonian.overlap
            ).with_fixed_signs()
            for part in parts
        ]
    return space_of(joined(*parts))


def _named_virtuals(plan: SpacePlan, names: tuple[str, ...]) -> np.ndarray:
    """Which of the virtual orbitals the deck names, among the `names` of all orbitals."""
    occupied = plan.active.stop
    if taken := [name for name in plan.named_virtuals if name in names[:occupied]]:
        message = f"{', '.join(taken)}: not virtual, but core or active; the report lists them"
        raise plan.error("correlate.virtuals", message)
    return np.isin(names[occupied:], plan.named_virtuals)


def _cuts_level(orbitals: AdaptedOrbitals, count: int, fock: np.ndarray) -> bool:
    """Whether the first `count` end between two orbitals of one energy, as in a t₂ set."""
    if not 0 < count < len(orbitals):
        return False
    pair = orbitals.coefficients[:, count - 1 : count + 1]
    return bool(np.ptp((pair.T @ fock @ pair).diagonal()) < _SAME_ENERGY)


def _frozen_in_exchange(core: AdaptedOrbitals, frozen: int) -> int:
    """How many of the highest core orbitals, as whole shells, make up for a shell that is cut."""
    if not core.splits_shell(frozen):
        return 0
    count = int(core.components[frozen])
    end = len(core) - count
    return count if end > frozen and not core.splits_shell(end) else 0


def _basis_projector(mol: gto.Mole, small: gto.Mole) -> np.ndarray:
    """The projector on a small basis, for the virtual space decomposition (VSD).

    Among the virtual orbitals, its eigenvalues are the squared singular values of the paper's
    Eq. (46), and its eigenvectors are the orbitals of Eq. (47).
    """
    cross = gto.intor_cross("int1e_ovlp", mol, small)
    return cross @ pinvh(small.intor_symmetric("int1e_ovlp")) @ cross.T


def _check_resemblance(plan: SpacePlan, added: AdaptedOrbitals, projector: np.ndarray) -> None:
    if added.represent(projector).diagonal().min(initial=1) < 1e-4:
        raise plan.error(
            "correlate.orbitals",
            "the shells do not match `correlate.electrons`: that must count the electrons of every "
            "listed shell, and the shell of every correlated electron must be listed",
        )
