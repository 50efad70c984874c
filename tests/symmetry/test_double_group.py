"""The projected components against the tables in the paper's appendix, and against the twin."""

from itertools import product

import numpy as np
import pytest
import scipy.linalg

from soici_cli.symmetry.double_group import spinor_species
from soici_cli.symmetry.point_group import GROUPS
from soici_cli.symmetry.spin import time_reverse
from tests.twin.hamiltonians import random_integrals
from tests.twin.model import Twin

# The irreps of the spin functions |S M+> and |S M-> with an odd S, for odd and for even M.
ODD_SPIN = [("+", 1), ("+", 0), ("-", 1), ("-", 0)]
EVEN_SPIN = [("-", 1), ("-", 0), ("+", 1), ("+", 0)]
BOSON_TABLE = {
    "D2h": ("B3g", "B1g", "B2g", "Ag"),
    "D2": ("B3", "B1", "B2", "A"),
    "C2h": ("Bg", "Ag", "Bg", "Ag"),
    "C2v": ("B2", "A2", "B1", "A1"),
    "Cs": ('A"', "A'", 'A"', "A'"),
    "Ci": ("Ag", "Ag", "Ag", "Ag"),
    "C2": ("B", "A", "B", "A"),
}
# The first column of the two-dimensional irreps for odd q = M - 1/2: its phase, and the sign of M.
FIRST_COLUMN = {
    "D2": {"A": (1, 1), "B1": (1j, 1), "B2": (1, -1), "B3": (1j, -1)},
    "C2v": {"A1": (1, 1), "A2": (1j, 1), "B1": (1, -1), "B2": (1j, -1)},
}
FIRST_COLUMN["D2h"] = {name + p: row for name, row in FIRST_COLUMN["D2"].items() for p in "gu"}


def ket(two_s, two_m):
    return np.eye(two_s + 1)[(two_s - two_m) // 2]


def spans(columns, vector):
    return np.allclose(columns @ (columns.conj().T @ vector), vector)


@pytest.mark.parametrize("name", BOSON_TABLE)
def test_boson_functions(name):
    group = GROUPS[name]
    species = spinor_species(group, electrons=2)
    for spin, spatial in product(range(6), range(len(group.irreps))):
        rows = ODD_SPIN if spin % 2 else EVEN_SPIN
        for (sign, parity), irrep in zip(rows, BOSON_TABLE[name], strict=True):
            for m in range(parity, spin + 1, 2):
                factor = (-1) ** m * (1 if sign == "+" else -1)
                function = ket(2 * spin, 2 * m) + factor * ket(2 * spin, -2 * m)
                own = species[group.irreps.index(irrep) ^ spatial]
                assert spans(own.components(2 * spin, spatial), function)


@pytest.mark.parametrize("name", ["C1", "Ci"])
def test_quaternion_groups_keep_every_component(name):
    names = {"A": "A1/2", "Ag": "A1/2g", "Au": "A1/2u"}
    species = spinor_species(GROUPS[name], electrons=3)
    for (spatial, irrep), own in product(enumerate(GROUPS[name].irreps), species):
        assert own.algebra == "quaternion"
        assert own.components(3, spatial).shape[1] == (4 if own.name == names[irrep] else 0)


@pytest.mark.parametrize("name", ["C2", "Cs", "C2h"])
def test_complex_groups_split_the_kramers_pairs(name):
    group = GROUPS[name]
    for (spatial, irrep), two_s in product(enumerate(group.irreps), (1, 3, 5, 7)):
        spaces = {}
        for species in spinor_species(group, electrons=7):
            assert species.algebra == "complex"
            spaces[species.name] = species.components(two_s, spatial)
            spaces[species.partner] = time_reverse(spaces[species.name], axis=0)
        symmetric = irrep in ("A", "A'", "Ag", "Au")
        for q, sign in product(range(two_s // 2 + 1), (1, -1)):
            first = (q % 2 == 1) == (symmetric == (sign == 1))
            expected = f"{1 if first else 2}E1/2{irrep[1] if name == 'C2h' else ''}"
            assert spans(spaces[expected], ket(two_s, sign * (2 * q + 1)))


@pytest.mark.parametrize("name", FIRST_COLUMN)
def test_real_groups_have_the_tabulated_column(name):
    """The paper's first column is the Kramers partner of ours, with one phase for the species."""
    group = GROUPS[name]
    for species in spinor_species(group, electrons=7):
        assert species.algebra == "real"
        overlaps = []
        for (spatial, irrep), two_s in product(enumerate(group.irreps), (1, 3, 5, 7)):
            partners = time_reverse(species.components(two_s, spatial), axis=0)
            if name == "D2h" and irrep[-1] != species.name[-1]:
                assert partners.size == 0
                continue
            phase, sign = FIRST_COLUMN[name][irrep]
            for q in range(two_s // 2 + 1):
                function = phase * ket(two_s, (2 * q + 1) * (sign if q % 2 else -sign))
                assert spans(partners, function)
                overlaps.append(np.sum((function.conj() @ partners) ** 2))
        np.testing.assert_allclose(overlaps, overlaps[0], atol=1e-12)


@pytest.mark.parametrize("electrons", [4, 5])
@pytest.mark.parametrize("name", GROUPS)
def test_species_and_their_partners_block_the_hamiltonian(name, electrons):
    twin = Twin(random_integrals(name, 6, electrons, soc=0.1))
    space = np.random.default_rng(0).permutation(len(twin.basis))[:80]
    space = np.sort(space)
    matrix = twin.spinor_matrix(space)
    labels = zip(twin.basis.two_s[space].tolist(), twin.basis.irrep[space].tolist(), strict=True)
    labels, energies = list(labels), []
    for species in spinor_species(GROUPS[name], electrons):
        adapted = scipy.linalg.block_diag(*(species.components(*label) for label in labels))
        block = adapted.conj().T @ matrix @ adapted
        np.testing.assert_allclose(matrix @ adapted, adapted @ block, atol=1e-12)
        assert (np.abs(block.imag).max() < 1e-12) == (species.algebra == "real")
        copies = 2 if species.partner and species.algebra != "quaternion" else 1
        energies += copies * list(np.linalg.eigvalsh(block))
    np.testing.assert_allclose(np.sort(energies), np.linalg.eigvalsh(matrix), atol=1e-11)
