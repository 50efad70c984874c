# The states and spaces follow the rule in docs/orbitals.md.
title: Sulfur atom, 12 electrons in all orbitals
geometry: S 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 3, roots: 3}
  - {multiplicity: 1, roots: 6}
active_space:
  electrons: 12
  orbitals: [S 2p 3s 3p 3d 4s 4p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
