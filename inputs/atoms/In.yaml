# The states and spaces follow the rule in docs/orbitals.md.
title: Indium atom, 13 electrons in all orbitals
geometry: In 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 3}
active_space:
  electrons: 13
  orbitals: [In 4d 5s 5p 5d 6s 6p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
