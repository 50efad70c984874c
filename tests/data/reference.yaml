# What the decks of inputs/ must give. The values are complete-space results of an independent
# determinant program, with sf-X2C + so-DKH1 and the state-averaged mean field.
#
# orbital_energy: the state-averaged CASSCF energy in Eh, to 2e-6.
# soici, iciso: [cm-1 above the lowest level, degeneracy], to 0.1 cm-1 or 0.01%.

F_5e3o:
  orbital_energy: -99.4960455
  soici: [[0.0, 4], [404.34, 2]]
  iciso: [[0.0, 4], [404.34, 2]]

F_7e8o:
  orbital_energy: -99.5953039
  soici: [[0.0, 4], [400.77, 2]]
  iciso: [[0.0, 4], [400.47, 2]]

Cl_5e3o:
  orbital_energy: -460.8904308
  soici: [[0.0, 4], [826.95, 2]]
  iciso: [[0.0, 4], [826.95, 2]]

Cl_7e8o:
  orbital_energy: -460.9286818
  soici: [[0.0, 4], [836.95, 2]]
  iciso: [[0.0, 4], [834.59, 2]]

Br_5e3o:
  orbital_energy: -2604.4322812
  soici: [[0.0, 4], [3427.85, 2]]
  iciso: [[0.0, 4], [3427.85, 2]]

Br_7e8o:
  orbital_energy: -2604.4611574
  soici: [[0.0, 4], [3478.86, 2]]
  iciso: [[0.0, 4], [3434.33, 2]]

I_5e3o:
  orbital_energy: -7112.660355
  soici: [[0.0, 4], [7020.52, 2]]
  iciso: [[0.0, 4], [7020.52, 2]]

I_7e8o:
  orbital_energy: -7112.6822595
  soici: [[0.0, 4], [7262.42, 2]]
  iciso: [[0.0, 4], [7038.56, 2]]

Pb_2e3o:
  orbital_energy: -20884.2103605
  soici: [[0.0, 1], [6122.16, 3], [9606.59, 5], [19523.33, 5], [30569.99, 1]]
  iciso: [[0.0, 1], [6122.16, 3], [9606.59, 5], [19523.33, 5], [30569.99, 1]]

Bi_3e3o:
  orbital_energy: -21533.9608622
  soici: [[0.0, 4], [12027.68, 4], [16313.47, 6], [24543.68, 2], [32797.63, 4]]
  iciso: [[0.0, 4], [12027.68, 4], [16313.47, 6], [24543.68, 2], [32797.63, 4]]

NO_1e2o:
  orbital_energy: -129.3795045
  soici: [[0.0, 2], [115.03, 2]]
  iciso: [[0.0, 2], [115.03, 2]]

CF_1e2o:
  orbital_energy: -137.3336583
  soici: [[0.0, 2], [61.51, 2]]
  iciso: [[0.0, 2], [61.51, 2]]

PO_1e2o:
  orbital_energy: -416.4948916
  soici: [[0.0, 2], [207.41, 2]]
  iciso: [[0.0, 2], [207.41, 2]]

AsO_1e2o:
  orbital_energy: -2333.9365575
  soici: [[0.0, 2], [1049.52, 2]]
  iciso: [[0.0, 2], [1049.52, 2]]

OH_3e2o:
  orbital_energy: -75.4650017
  soici: [[0.0, 2], [135.84, 2]]
  iciso: [[0.0, 2], [135.84, 2]]

O2_8e6o:
  orbital_energy: -149.8235472
  soici: [[0.0, 1], [2.1, 2], [7300.35, 2], [13576.72, 1]]
  iciso: [[0.0, 1], [2.1, 2], [7300.34, 2], [13576.7, 1]]

ZnH_3e5o:
  orbital_energy: -1791.470911
  soici: [[0.0, 2], [21959.81, 2], [22232.2, 2]]
  iciso: [[0.0, 2], [21959.82, 2], [22232.03, 2]]
  g:
    soici: [1.985929, 1.985929, 2.002214]
    iciso: [1.985141, 1.985141, 2.002209]
  oscillator_strengths:
    soici: [0.051019, 0.051464]
    iciso: [0.050929, 0.051557]
