# The phosphorescence lifetime of a small molecule. docs/properties.md explains the output.
title: Lowest triplet of formaldehyde, at the geometry of the ground state
geometry: |
  C  0  0.000  0.000
  O  0  0.000  1.205
  H  0  0.943 -0.587
  H  0 -0.943 -0.587
basis: cc-pVDZ
relativity: breit-pauli
states:
  - {multiplicity: 1, irrep: A1}
  - {multiplicity: 3, irrep: A2}   # n to pi*
active_space:                      # the full valence space
  electrons: 12
  orbitals: [C 2s, C 2p, O 2s, O 2p, H 1s]
method: soici                      # borrows intensity from every state of that space
cmin: 0
properties: [transitions]
