"""SCF, iCAS, CASSCF and iCISCF, VSD and natural orbitals."""
