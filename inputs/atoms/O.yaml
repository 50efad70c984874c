# The states and spaces follow the rule in docs/orbitals.md.
title: Oxygen atom, 6 electrons in all orbitals
geometry: O 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 3, roots: 3}
  - {multiplicity: 1, roots: 6}
active_space:
  electrons: 6
  orbitals: [O 2s 2p 3s 3p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
