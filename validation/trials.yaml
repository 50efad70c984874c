# Trials: a row that differs from the paper, run again with one setting changed, to show the cause.
# A row has at most one. `changes` replaces keys in the sections of its deck, and null removes one.
# The other fields are those of rows.csv. The record of a trial is results/ROW-trial.json.

I_17e_p_vsd:
  change: Spherical orbitals, whose active 6p adds to the p shells that VSD keeps
  changes: {active_space: {supersymmetry: null}}
  cmin: [1.4e-4, 1.0e-4, 7.0e-5]
  minutes: 1.1
I_23e_p_vsd:
  change: The same
  changes: {active_space: {supersymmetry: null}}
  cmin: [1.4e-4, 1.0e-4, 7.0e-5]
  minutes: 1.5
Pb_20e39o:
  change: Canonical virtual orbitals in place of pure shells
  changes:
    correlate:
      orbitals: null
      virtuals:
        - 16ag 17ag 18ag 5b1g 5b2g 5b3g 9b1u 9b2u 9b3u 22ag 23ag 24ag 8b1g 8b2g 8b3g 12b1u 12b2u 12b3u
  cmin: [1.0e-4, 7.0e-5, 5.0e-5, 3.0e-5, 1.5e-5]
  minutes: 7
Pb_20e48o:
  change: The same, and the last p orbitals are those at 11.4 Eh
  changes:
    correlate:
      orbitals: null
      virtuals:
        - 16ag 17ag 18ag 5b1g 5b2g 5b3g 9b1u 9b2u 9b3u 22ag 23ag 24ag 8b1g 8b2g 8b3g 12b1u 12b2u 12b3u
        - 28ag 32ag 33ag 13b1g 13b2g 13b3g 19b1u 19b2u 19b3u
  cmin: [2.0e-4, 1.0e-4, 5.0e-5]
  pt2_error: 5.0e-5
  minutes: 4
Pb_20e147o:
  change: Canonical virtual orbitals in place of natural ones
  changes: {correlate: {natural_orbitals: null}}
  cmin: [1.0e-4, 7.0e-5, 5.0e-5, 3.0e-5, 1.5e-5]
  minutes: 76
AsO_21e31o:
  change: Cylindrical orbitals, a minimum that is 1.2 mEh lower
  changes: {active_space: {supersymmetry: null}}
  cmin: [2.0e-4, 1.0e-4, 5.0e-5, 3.0e-5, 2.0e-5, 1.0e-5]
  minutes: 15
SbO_21e31o:
  change: The orbitals start from 6d, the paper's (n+1)d to the letter, and reach a minimum that is 3.6 mEh lower
  changes: {active_space: {orbitals: [Sb 4d 5s 5p 6d 6s 6p, O 2s 2p 3s 3p 3d]}}
  cmin: [1.0e-4, 5.0e-5, 2.0e-5, 5.0e-6]
  pt2_error: 4.0e-5
  minutes: 29
