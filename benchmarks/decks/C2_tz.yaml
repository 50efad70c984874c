title: C2 in cc-pVTZ, canonical RHF orbitals, no relativity, frozen 1s
geometry: |
  C 0 0 0
  C 0 0 1.24253
basis: cc-pVTZ
relativity: breit-pauli
states: [{multiplicity: 1, irrep: Ag}]
active_space: {electrons: 8, orbitals: {Ag: 1, B1u: 1, B2u: 1, B3u: 1}}
correlate: {electrons: 8, orbitals: all}
method: icipt2
cmin: [1e-4, 7e-5, 5e-5, 3e-5]
