# g, D and magnetism of a transition-metal complex. docs/properties.md explains the output.
# The geometry is a model: Ni-O is 2.04 Å along x and y, and stretched to 2.14 Å along z.
title: Tetragonally stretched [Ni(H2O)6]2+
geometry: |
  Ni  0.000  0.000  0.000
  O   2.040  0.000  0.000
  O  -2.040  0.000  0.000
  O   0.000  2.040  0.000
  O   0.000 -2.040  0.000
  O   0.000  0.000  2.140
  O   0.000  0.000 -2.140
  H   2.615  0.775  0.000
  H   2.615 -0.775  0.000
  H  -2.615  0.775  0.000
  H  -2.615 -0.775  0.000
  H   0.000  2.615  0.775
  H   0.000  2.615 -0.775
  H   0.000 -2.615  0.775
  H   0.000 -2.615 -0.775
  H   0.775  0.000  2.715
  H  -0.775  0.000  2.715
  H   0.775  0.000 -2.715
  H  -0.775  0.000 -2.715
charge: 2
basis: {Ni: def2-SVP, default: 6-31G}
relativity: breit-pauli        # these bases are contracted for the non-relativistic Hamiltonian
states:                        # every state of 3d8
  - {multiplicity: 3, roots: 10}
  - {multiplicity: 1, roots: 15}
active_space:
  electrons: 8
  orbitals: [Ni 3d]
method: soici
cmin: 0
properties: [g_tensor, zfs, susceptibility]
