# The paper starts from empty d, s and p shells. They turn into 4f, whose phi pair a cylindrical
# optimisation cannot gain, so 4f is named here; see the notes in docs/validation.md.
title: SbO, (21e,31o) by iCAS
geometry: |
  Sb 0 0 0
  O 0 0 1.825
basis: ANO-RCC
states:
  - {multiplicity: 2, roots: 2}
active_space:
  electrons: 21
  orbitals: [Sb 4d 5s 5p 4f 6s 7s, O 2s 2p 3s 3p 3d]
method: [soici, iciso]
cmin: 5e-6
