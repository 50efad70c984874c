# The states and spaces follow the rule in docs/orbitals.md.
title: Aluminium atom, 9 electrons in all orbitals
geometry: Al 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 3}
active_space:
  electrons: 9
  orbitals: [Al 2p 3s 3p 3d 4s 4p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
