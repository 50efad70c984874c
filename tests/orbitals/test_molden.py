import numpy as np
from pyscf import scf
from pyscf.tools import molden

from soici_cli.orbitals.molden import write_molden
from tests.orbitals.cases import hydroxyl, optimised


def test_the_file_holds_the_orbitals_in_the_input_frame(tmp_path):
    job = optimised(hydroxyl(basis="cc-pVTZ") | {"geometry": "O 1 2 3\nH 1.3 2.6 2.3"})
    write_molden(tmp_path / "oh.molden", job.molecule, job.orbitals)
    mol, energies, coefficients, occupations, names, _ = molden.load(str(tmp_path / "oh.molden"))
    assert np.allclose(mol.atom_coords(unit="angstrom"), [[1, 2, 3], [1.3, 2.6, 2.3]])
    assert np.allclose(
        coefficients.T @ mol.intor("int1e_ovlp") @ coefficients, np.eye(mol.nao), atol=1e-7
    )
    hcore = np.einsum("pk,pq,qk->k", coefficients, scf.hf.get_hcore(mol), coefficients)
    own = job.orbitals.coefficients
    assert np.allclose(hcore, np.einsum("pk,pq,qk->k", own, job.hamiltonian.hcore, own), atol=1e-6)
    assert np.allclose(occupations, job.orbitals.occupations, atol=1e-5)
    assert np.allclose(energies, job.orbitals.energies)
    assert [name.lower() for name in names] == list(job.orbitals.names)
