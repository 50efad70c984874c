# The paper starts from empty d, s and p shells. They turn into 5f, whose phi pair a cylindrical
# optimisation cannot gain, so 5f is named here; see the notes in docs/validation.md.
title: BiO, (21e,31o) by iCAS
geometry: |
  Bi 0 0 0
  O 0 0 1.934
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 2}
active_space:
  electrons: 21
  orbitals: [Bi 5d 6s 6p 5f 7s 8s, O 2s 2p 3s 3p 3d]
method: [soici, iciso]
cmin: 5e-6
