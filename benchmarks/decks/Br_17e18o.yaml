title: Br (17e,18o) on iCISCF orbitals
geometry: Br 0 0 0
basis: ANO-RCC
states: [{multiplicity: 2, roots: 3}]
active_space: {electrons: 17, orbitals: [Br 3d 4s 4p 4d 5s 5p], hold: false}
method: [soici, iciso, isoici]
cmin: [1e-4, 5e-5, 3e-5, 1.5e-5]
