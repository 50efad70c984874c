"""Whether a deck's repulsion integrals are fitted, and in which auxiliary basis."""

from collections.abc import Iterator, Sequence

from pyscf import gto
from pyscf.df.addons import make_auxmol

from soici_cli.deck.basis.assignment import auxiliary_shells
from soici_cli.deck.geometry.elements import written_label
from soici_cli.deck.schema import Deck
from soici_cli.hamiltonian.fitting.auxiliary_basis import automatic_basis
from soici_cli.hamiltonian.repulsion.shells import primitive_count
from soici_cli.orbitals.guess.atomic_shells import Site

# `repulsion: auto` fits a molecule with more atoms than this, and more functions or primitives.
MOST_EXACT_ATOMS, MOST_EXACT_FUNCTIONS, MOST_EXACT_PRIMITIVES = 4, 200, 600


def auxiliary_molecule(deck: Deck, mol: gto.Mole, active: Sequence[Site]) -> gto.Mole | None:
    """The molecule in its auxiliary basis, or None for exact integrals.

    Where shells name all the correlated orbitals, the other atoms count as ligands.
    """
    labels = [mol.atom_symbol(atom) for atom in range(mol.natm)]
    named = {label: auxiliary_shells(deck, label) for label in dict.fromkeys(labels)}
    if deck.repulsion == "exact" or (deck.repulsion == "auto" and not _is_large(mol)):
        return None
    more = deck.correlate
    correlates_more = more.orbitals or more.electrons or more.virtuals or more.vsd
    accurate = {labels[site.atom] for site in active}
    basis = automatic_basis(mol, accurate if accurate and not correlates_more else labels)
    return make_auxmol(mol, {label: named[label] or shells for label, shells in basis.items()})


def auxiliary_warnings(deck: Deck, mol: gto.Mole, auxiliary: gto.Mole | None) -> Iterator[str]:
    """The atoms whose named auxiliary set cannot hold the products of their occupied orbitals."""
    if auxiliary is None or not deck.auxiliary_basis:
        return
    automatic = automatic_basis(mol, ())
    for label, shells in automatic.items():
        named = auxiliary._basis[label]
        tightest = [max(row[0] for s in each for row in s[1:]) for each in (named, shells)]
        highest = [max(shell[0] for shell in each) for each in (named, shells)]
        count = [sum((2 * s[0] + 1) * (len(s[1]) - 1) for s in each) for each in (named, shells)]
        if (
            tightest[0] < tightest[1] / 100
            or highest[0] < highest[1] - 2
            or count[0] < count[1] / 2
        ):
            yield (
                f"The auxiliary basis of {written_label(label)} has {count[0]} functions "
                f"up to l = {highest[0]}, "
                f"with exponents up to {tightest[0]:.3g}. The automatic one has {count[1]} up to "
                f"l = {highest[1]} and {tightest[1]:.3g}. The fitting error may be large: compare "
                "with `auxiliary_basis: auto`."
            )


def _is_large(mol: gto.Mole) -> bool:
    many = mol.nao > MOST_EXACT_FUNCTIONS or primitive_count(mol) > MOST_EXACT_PRIMITIVES
    return bool(mol.natm > MOST_EXACT_ATOMS and many)
