# The states and spaces follow the rule in docs/orbitals.md.
title: Boron atom, 3 electrons in all orbitals
geometry: B 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 3}
active_space:
  electrons: 3
  orbitals: [B 2s 2p 3s 3p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
