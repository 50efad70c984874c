# The states and spaces follow the rule in docs/orbitals.md.
title: Thallium atom, 19 electrons in all orbitals
geometry: Tl 0 0 0
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 3}
active_space:
  electrons: 19
  orbitals: [Tl 5p 5d 6s 6p 6d 7s 7p]
correlate: {orbitals: all}
method: soici
cmin: [1e-4, 7e-5, 5e-5]
