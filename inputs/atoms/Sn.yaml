# The states and spaces follow the rule in docs/orbitals.md.
title: Tin atom, 14 electrons in all orbitals
geometry: Sn 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 3, roots: 3}
  - {multiplicity: 1, roots: 6}
active_space:
  electrons: 14
  orbitals: [Sn 4d 5s 5p 5d 6s 6p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
