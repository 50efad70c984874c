# job.checkpoint holds this job's finished work, in checkpoint format 1. Never write it again.
geometry: |
  O 0 0 0
  H 0 0 0.9697
basis: 6-31g
states: [{multiplicity: 2, roots: 2}]
active_space: {electrons: 5, orbitals: {A1: 2, B1: 1, B2: 1}}
correlate: {electrons: 7, orbitals: all}
method: [soici, iciso, isoici]
cmin: [2e-2, 1e-2]
cmin_so: 2e-2
