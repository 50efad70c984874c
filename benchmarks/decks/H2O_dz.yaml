title: H2O in cc-pVDZ, canonical RHF orbitals, no relativity, frozen 1s
geometry: |
  O
  H 1 0.9572
  H 1 0.9572 2 104.52
basis: cc-pVDZ
relativity: breit-pauli
states: [{multiplicity: 1, irrep: A1}]
active_space: {electrons: 8, orbitals: 4}
correlate: {electrons: 8, orbitals: all}
method: icipt2
cmin: [1e-4, 7e-5, 5e-5, 3e-5, 1.5e-5]
