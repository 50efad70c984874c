"""The group and the frame: standard axes are kept, and otherwise the molecule alone decides."""

import itertools

import numpy as np
import pytest
from pyscf import gto, scf
from pyscf.data import nist
from scipy.spatial.transform import Rotation

from soici_cli.symmetry.point_group import GROUPS
from tests.deck.decks import WATER, molecule_of, refusal


def ring(symbol, count, radius, z=0.0, start=0.0):
    angles = start + 2 * np.pi * np.arange(count) / count
    return [(symbol, radius * np.cos(angle), radius * np.sin(angle), z) for angle in angles]


def atoms_of(text):
    return [(symbol, *map(float, xyz)) for symbol, *xyz in map(str.split, text.split(";"))]


GOLDEN = (1 + 5**0.5) / 2
SIGNS = list(itertools.product((1, -1), repeat=2))
MOLECULES = {
    "atom": ("D2h", atoms_of("Ne 1 2 3")),
    "nitrogen": ("D2h", atoms_of("N 0 0 0; N 0 0 1.1")),
    "cyanide": ("C2v", atoms_of("H 0 0 -1.06; C 0 0 0; N 0 0 1.15")),
    "water": ("C2v", atoms_of(WATER.strip().replace("\n", ";"))),
    "ethylene": (
        "D2h",
        [("C", 0, 0, 0.67), ("C", 0, 0, -0.67)] + [("H", 0, 0.92 * a, 1.23 * b) for a, b in SIGNS],
    ),
    "difluoromethane": (
        "C2v",
        atoms_of("C 0 0 0; F 0 1.1 .8; F 0 -1.1 .8; H .9 0 -.6; H -.9 0 -.6"),
    ),
    "diazene": ("C2h", atoms_of("N 0 .62 0; N 0 -.62 0; H 1 .9 0; H -1 -.9 0")),
    "peroxide": ("C2", atoms_of("O 0 .7 0; O 0 -.7 0; H .8 .9 .5; H -.8 -.9 .5")),
    "hypofluorous acid": ("Cs", atoms_of("O 0 0 0; F 1.4 0 0; H -.1 .96 0")),
    "inversion": (
        "Ci",
        atoms_of("H 1 0 0; H -1 0 0; He .3 1 0; He -.3 -1 0; Li .5 .4 2; Li -.5 -.4 -2"),
    ),
    "chiral": ("C1", atoms_of("N 0 0 0; H 1 0 0; F 0 1.4 0; Li .1 .2 1.7")),
    "ammonia": ("Cs", [("N", 0, 0, 0.38), *ring("H", 3, 0.94)]),
    "borane": ("C2v", [("B", 0, 0, 0), *ring("H", 3, 1.19)]),
    "methane": (
        "D2",
        [("C", 0, 0, 0)] + [("H", 0.63 * a, 0.63 * b, 0.63 * a * b) for a, b in SIGNS],
    ),
    "ethane": (
        "C2h",
        [
            ("C", 0, 0, 0.76),
            ("C", 0, 0, -0.76),
            *ring("H", 3, 1, 1.15),
            *ring("H", 3, 1, -1.15, np.pi),
        ],
    ),
    "square": ("D2h", [("Be", 0, 0, 0), *ring("H", 4, 1.4)]),
    "benzene": ("D2h", ring("C", 6, 1.39) + ring("H", 6, 2.48)),
    "octahedron": (
        "D2h",
        [("Ne", 0, 0, 0), ("H", 0, 0, 1.5), ("H", 0, 0, -1.5), *ring("H", 4, 1.5)],
    ),
    "icosahedron": (
        "D2h",
        [("H", *np.roll((0, a, b * GOLDEN), k)) for a, b in SIGNS for k in range(3)],
    ),
}


def placed(name, seed=None, decimals=14):
    """The geometry's text and its positions in bohr, turned and shifted if there is a seed."""
    atoms = MOLECULES[name][1]
    points = np.array([atom[1:] for atom in atoms], dtype=float)
    if seed is not None:
        generator = np.random.default_rng(seed)
        points = Rotation.from_quat(generator.normal(size=4)).apply(points)
        points += generator.normal(size=3)
    points = points.round(decimals)
    return [[atom[0], *xyz] for atom, xyz in zip(atoms, points, strict=True)], points / nist.BOHR


def levels_by_irrep(mol):
    """The eigenvalues of the nuclear attraction in each irrep, which must block it."""
    attraction = mol.intor("int1e_nuc")
    for first, second in itertools.combinations(mol.symm_orb, 2):
        assert abs(first.T @ attraction @ second).max() < 1e-11
    blocks = zip(mol.irrep_name, mol.symm_orb, strict=True)
    return {name: np.linalg.eigvalsh(block.T @ attraction @ block) for name, block in blocks}


@pytest.mark.parametrize("name", MOLECULES)
def test_shifting_and_rotating_changes_no_irrep(name):
    results = []
    for seed in range(3):
        geometry, points = placed(name, seed)
        molecule = molecule_of(geometry)
        mol = molecule.mol
        assert molecule.group == mol.groupname == MOLECULES[name][0]
        assert np.allclose(mol.atom_coords() @ molecule.rotation.T + molecule.origin, points)
        assert np.linalg.det(molecule.rotation) == pytest.approx(1)
        assert np.allclose(mol.atom_charges() @ mol.atom_coords(), 0, atol=1e-10)
        results.append(levels_by_irrep(mol))
    for result in results[1:]:
        assert result.keys() == results[0].keys()
        assert all(np.allclose(result[key], results[0][key], rtol=0, atol=1e-9) for key in result)


@pytest.mark.parametrize("name", [name for name in MOLECULES if name not in ("atom", "chiral")])
def test_four_decimals_keep_the_group_and_every_degeneracy(name):
    def distinct_levels(molecule):
        return np.sum(np.diff(np.linalg.eigvalsh(molecule.mol.intor("int1e_nuc"))) > 1e-10)

    exact = molecule_of(placed(name)[0])
    for seed in range(3):
        rounded = molecule_of(placed(name, seed, decimals=4)[0])
        assert (rounded.group, rounded.kind) == (exact.group, exact.kind)
        assert distinct_levels(rounded) == distinct_levels(exact)


def test_symmetrising_is_noted_and_c1_leaves_the_geometry_alone():
    geometry, points = placed("methane", 0, decimals=4)
    assert "made exactly symmetric" in molecule_of(geometry).notes[0]
    plain = molecule_of(geometry, symmetry="C1")
    assert not plain.notes
    assert np.allclose(plain.mol.atom_coords() + plain.origin, points, rtol=0, atol=1e-12)


def test_a_real_distortion_is_kept():
    assert molecule_of(WATER.replace("-0.7572", "-0.7600")).group == "Cs"
    assert molecule_of("O 0 0 1.16; C 0 0.002 0; O 0 0 -1.16").kind == "general"


@pytest.mark.parametrize(
    ("geometry", "lone_pair"),
    [
        (WATER, "B1"),
        ("O 0 0 0; H 0.7572 0 0.5865; H -0.7572 0 0.5865", "B2"),
        ("O 0 0 0; H 0.7572 0.5865 0; H -0.7572 0.5865 0", "B1"),
        ("O\nH 1 0.96\nH 1 0.96 2 104.5", "B1"),
    ],
)
def test_standard_axes_are_kept_and_others_follow_mulliken(geometry, lone_pair):
    mol = molecule_of(geometry).mol
    field = scf.RHF(mol).run()
    assert GROUPS["C2v"].irreps[field.get_orbsym()[4]] == lone_pair
    assert field.e_tot == pytest.approx(gto.M(atom=geometry, verbose=0).RHF().kernel(), abs=1e-9)


def test_turned_axes_are_noted():
    assert not molecule_of(WATER).notes
    assert "z = (1, 0, 0)" in molecule_of("N 0 0 0; N 1.1 0 0").notes[0]


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize("name", ["atom", "nitrogen", "ethylene"])
def test_every_subgroup_holds_in_the_frame_of_the_molecule(name, group):
    molecule = molecule_of(placed(name, 1)[0], symmetry=group.lower(), basis="6-31g*")
    mol = molecule.mol.copy().build()
    assert mol.groupname == group
    assert molecule.kind == {"atom": "atom", "nitrogen": "linear", "ethylene": "general"}[name]
    assert molecule.kind == "general" or not mol.atom_coords()[:, :2].any()
    for angular_momentum, rotation in zip(
        mol.intor("int1e_cg_irxp"), GROUPS[group].rotations, strict=True
    ):
        blocks = zip(mol.irrep_id, mol.symm_orb, strict=True)
        for (i, bra), (j, ket) in itertools.product(blocks, repeat=2):
            assert i ^ j == rotation or abs(bra.T @ angular_momentum @ ket).max() < 1e-12


def test_subgroups_off_the_usual_axes():
    assert molecule_of(placed("methane")[0], symmetry="C2v").group == "C2v"
    for geometry in (WATER, placed("cyanide")[0]):
        molecule = molecule_of(geometry, symmetry="Cs")
        assert not molecule.mol.atom_coords()[:, 2].any()
        assert molecule.kind == "general"
    assert "it has C2v, C2, Cs, C1" in refusal(molecule_of, WATER, symmetry="D2h")


def test_labels_lower_the_symmetry_only_where_the_deck_treats_the_atoms_apart():
    def group(**keys):
        return molecule_of("N1 0 0 0; N2 0 0 1.1", **keys).group

    assert group() == "D2h"
    assert group(active_space={"electrons": 6, "orbitals": ["N1 2p", "N2 2p"]}) == "D2h"
    assert group(active_space={"electrons": 2, "orbitals": ["N1 2p"]}) == "C2v"
    assert group(basis={"N1": "6-31G", "default": "sto-3g"}) == "C2v"
