"""Orbitals: the starting SCF, iCAS, CASSCF and iCISCF, and the space in which the CI runs."""
