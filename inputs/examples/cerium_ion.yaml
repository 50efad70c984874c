# The magnetism of a lanthanide ion. docs/properties.md explains the output.
title: Ce3+, 4f1
geometry: Ce 0 0 0
charge: 3
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 7}
active_space:
  electrons: 1
  orbitals: [Ce 4f]
method: soici
cmin: 0
properties: [g_tensor, transitions, susceptibility]
