title: N2 in cc-pVDZ, canonical RHF orbitals, no relativity, frozen 1s
geometry: |
  N 0 0 0
  N 0 0 1.0977
basis: cc-pVDZ
relativity: breit-pauli
states: [{multiplicity: 1, irrep: Ag}]
active_space: {electrons: 10, orbitals: {Ag: 2, B1u: 1, B2u: 1, B3u: 1}}
correlate: {electrons: 10, orbitals: all}
method: icipt2
cmin: [1e-4, 7e-5, 5e-5, 3e-5, 1.5e-5]
