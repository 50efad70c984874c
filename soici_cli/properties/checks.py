"""Refuse, before the run, the properties that the states of a deck cannot have."""

from collections.abc import Iterator

from soici_cli.deck.schema import Deck
from soici_cli.deck.source import Fault


def check_properties(deck: Deck) -> None:
    """Raise an InputError that lists every property that makes no sense for this deck."""
    if faults := list(_faults(deck)):
        raise deck.source.error(faults)


def _faults(deck: Deck) -> Iterator[Fault]:
    if not deck.properties:
        return
    if not deck.needs_soc:
        yield Fault("properties", "need spinor states; add soici, isoici or iciso to 'method'")
        return
    components = sum(state.multiplicity * state.roots for state in deck.states)
    count = deck.spinor_states or components
    # States beyond the components of `states` may have any spin.
    spins = {state.multiplicity for state in deck.states} if count <= components else None
    for index, name in enumerate(deck.properties):
        if reason := _objection(name, deck, count, spins):
            yield Fault(f"properties.{index}", f"{name} {reason}")
    if reason := _pseudospin_objection(deck, count, spins):
        yield Fault("magnetism.pseudospin", reason)


def _objection(name: str, deck: Deck, count: int, spins: set[int] | None) -> str | None:
    if deck.integrals is not None and name != "zfs":
        return "needs the moments of a molecule, which an FCIDUMP file does not hold"
    odd = any(state.multiplicity % 2 == 0 for state in deck.states)
    if name == "transitions":
        if count <= (2 if odd else 1):
            return "needs two levels or more; raise 'roots' in 'states', or 'spinor_states'"
    elif name == "zfs":
        high = [3] if spins is None else [spin for spin in spins if spin >= 3]
        if not high:
            return "needs a spin of 1 or more: a multiplicity of at least 3 in 'states'"
        if count < min(high):
            return f"needs all {min(high)} states of the multiplet; raise 'spinor_states'"
    elif spins == {1} and deck.magnetism.pseudospin is None:
        return (
            "needs a magnetic state, and 'states' has only singlets; for an orbitally degenerate"
            " singlet, give its degeneracy as 'magnetism.pseudospin'"
        )
    elif count < 2 and not odd:
        return "needs two spinor states or more; raise 'spinor_states'"
    return None


def _pseudospin_objection(deck: Deck, count: int, spins: set[int] | None) -> str | None:
    size = deck.magnetism.pseudospin
    if size is None:
        return None
    if size > count:
        return f"takes {size} states, and only {count} spinor states are computed"
    if size % 2 and any(state.multiplicity % 2 == 0 for state in deck.states):
        return "must be even for an odd number of electrons, or it would cut a Kramers pair"
    if "zfs" in deck.properties and (size < 3 or (spins is not None and size not in spins)):
        return "must be a multiplicity of 3 or more from 'states' when zfs is asked for"
    return None
