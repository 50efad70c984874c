"""The properties that a deck asks for, from the spinor states of one ladder step."""

import numpy as np

from soici_cli.ci.densities import operator_matrices
from soici_cli.deck.schema import Deck
from soici_cli.hamiltonian.moments import Moments
from soici_cli.methods.ladder import Step
from soici_cli.properties.checks import check_properties
from soici_cli.properties.g_tensor import g_tensor, level_g_tensors
from soici_cli.properties.levels import Levels, group_levels
from soici_cli.properties.magnetism import susceptibility
from soici_cli.properties.result import GTensor, Properties, ZeroFieldSplitting
from soici_cli.properties.spin import Multiplet, spin_amplitudes, spin_multiplets, total_spin
from soici_cli.properties.transitions import lifetimes, transitions
from soici_cli.properties.units import ELECTRON_G
from soici_cli.properties.zfs import zero_field_splitting, zfs_warnings
from soici_cli.runtime.context import Runtime

__all__ = ["check_properties", "compute_properties"]

# The states of an orbitally degenerate term have a weight of 1/2 at most in any one multiplet.
MULTIPLET_WEIGHT = 0.6
# Below this weight, the map from the states to the spin components is arbitrary.
LEAST_ZFS_WEIGHT = 0.25

MOMENTS_NOTE = (
    "Moments are those of the variational wave functions, without PT2 corrections or picture"
    " change; energies include PT2. The origin is the centre of nuclear charge."
)
NOTES = {
    "zfs": "D and E are the spin-orbit part alone: spin-spin coupling is left out.",
    "transitions": "Lifetimes are radiative, in vacuum, for vertical lines to the computed levels.",
    "susceptibility": (
        "The susceptibility is that of the computed states alone: it has no diamagnetism, and no"
        " temperature-independent paramagnetism from higher states."
    ),
}


def compute_properties(
    deck: Deck, step: Step, moments: Moments | None, rotation: np.ndarray, runtime: Runtime
) -> Properties:
    """The deck's properties in the input frame, where v_input = rotation @ v.

    `moments` is None for integrals from a file, which give the zero-field splitting only.
    """
    wanted, settings = set(deck.properties), deck.magnetism
    levels = group_levels(step.energies, step.manifolds)
    amplitudes = spin_amplitudes(step.wavefunction)
    multiplets = spin_multiplets(amplitudes, levels)
    pure = [m.states for m in multiplets if _is_pure(m, levels)]
    notes = [note for name, note in NOTES.items() if name in wanted]
    warnings: list[str] = []
    if wanted & {"g_tensor", "zfs"} and sum(len(sector) for sector in amplitudes) == 1:
        warnings.append(
            "Spin-orbit coupling has no second scalar state to mix in, so g is that of a free"
            " electron and D is zero. Add roots to 'states', or use soici in a larger space."
        )

    found: dict = {}
    if "zfs" in wanted:
        found["zfs"] = _lowest_zfs(multiplets, levels, settings.pseudospin, rotation, warnings)
    if moments is not None and wanted - {"zfs"}:
        notes.insert(0, MOMENTS_NOTE)
        operators = np.concatenate([moments.dipole, -1j * moments.angular])
        dipole, orbital = np.split(operator_matrices(step.wavefunction, operators, runtime), 2)
        dipole = np.tensordot(rotation, dipole, 1)
        zeeman = np.tensordot(rotation, orbital + ELECTRON_G * total_spin(amplitudes), 1)
        if "g_tensor" in wanted:
            found["g_tensor"] = _lowest_g(zeeman, levels, pure, settings.pseudospin, warnings)
            found["g_levels"] = level_g_tensors(zeeman, levels)
        if "transitions" in wanted:
            found["transitions"] = transitions(dipole, zeeman, levels)
            found["lifetimes"] = lifetimes(found["transitions"], levels, pure)
            if len(levels) == 1:
                warnings.append("transitions: the states form one level, so there is no line.")
        if "susceptibility" in wanted:
            found["susceptibility"] = susceptibility(
                zeeman,
                levels.state_energies,
                settings.temperatures,
                settings.magnetization_temperatures,
                settings.fields,
            )
    return Properties(**found, notes=tuple(notes), warnings=tuple(warnings))


def _is_pure(multiplet: Multiplet, levels: Levels) -> bool:
    return multiplet.weight > MULTIPLET_WEIGHT and levels.are_whole(multiplet.states)


def _lowest_g(
    zeeman: np.ndarray,
    levels: Levels,
    pure: list[np.ndarray],
    pseudospin: int | None,
    warnings: list[str],
) -> GTensor | None:
    """g of the lowest `pseudospin` states; by default, of the lowest multiplet that can have one.

    That is a spin multiplet where the orbital momentum is quenched, and else a degenerate level.
    """
    if pseudospin is not None:
        states = np.argsort(levels.of_state, kind="stable")[:pseudospin]
        if len(states) == pseudospin and levels.are_whole(states):
            return g_tensor(zeeman, levels, states)
        warnings.append(
            f"g_tensor: the lowest {pseudospin} states cut a degenerate level, so they have no"
            " g-tensor. Change 'magnetism.pseudospin'."
        )
        return None
    candidates = [s for s in (*pure, *map(levels.states, range(len(levels)))) if len(s) > 1]
    if not candidates:
        warnings.append(
            "g_tensor: the states hold neither a degenerate level nor a whole spin multiplet."
            " Give 'magnetism.pseudospin' to treat the lowest states as one."
        )
        return None
    states = min(candidates, key=lambda states: levels.of_state[states].min())
    if levels.of_state[states].min() > 0:
        warnings.append("g_tensor: the lowest state has none; this is of an excited multiplet.")
    return g_tensor(zeeman, levels, states)


def _lowest_zfs(
    multiplets: list[Multiplet],
    levels: Levels,
    pseudospin: int | None,
    rotation: np.ndarray,
    warnings: list[str],
) -> ZeroFieldSplitting | None:
    """D and E of the lowest multiplet with a spin of 1 or more, or of the given multiplicity."""
    fitting = (m for m in multiplets if len(m.states) >= 3 and pseudospin in (None, len(m.states)))
    multiplet = next(fitting, None)
    if (
        multiplet is None
        or multiplet.weight < LEAST_ZFS_WEIGHT
        or not levels.are_whole(multiplet.states)
    ):
        warnings.append(
            "zfs: no spin Hamiltonian describes these levels, so D and E are not given. The term is"
            " orbitally degenerate, or 'spinor_states' leaves out a part of the multiplet."
        )
        return None
    if levels.of_state[multiplet.states].min() > 0:
        warnings.append("zfs: D and E are those of an excited multiplet, not of the lowest level.")
    zfs = zero_field_splitting(multiplet, levels, rotation)
    warnings += zfs_warnings(zfs, multiplet, levels)
    return zfs
