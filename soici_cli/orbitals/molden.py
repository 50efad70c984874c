"""The final orbitals as a Molden file, in the frame of the input geometry."""

from pathlib import Path

from pyscf.tools import molden

from soici_cli.deck.molecule import Molecule
from soici_cli.orbitals.result import Orbitals
from soici_cli.orbitals.species import rotated_coefficients


def write_molden(path: str | Path, molecule: Molecule, orbitals: Orbitals) -> None:
    """Write every orbital. The format ends at g functions, so higher ones are left out."""
    mol = molecule.mol.copy()
    mol.symmetry = False
    coordinates = mol.atom_coords() @ molecule.rotation.T + molecule.origin
    molden.from_mo(
        mol.set_geom_(coordinates, unit="Bohr"),
        str(path),
        rotated_coefficients(mol, molecule.rotation) @ orbitals.coefficients,
        symm=orbitals.names,
        ene=orbitals.energies,
        occ=orbitals.occupations,
    )
