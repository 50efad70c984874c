title: I (17e,121o) with sampled ENPT2
geometry: I 0 0 0
basis: ANO-RCC
states: [{multiplicity: 2, roots: 3}]
active_space: {electrons: 17, orbitals: [I 4d 5s 5p 5d 6s 6p]}
correlate: {orbitals: all, natural_orbitals: true}
method: [soici]
cmin: 1e-4
pt2: {error: 2e-5}
