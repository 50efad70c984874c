# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, binding=False, emit_code_comments=False
"""The compiled kernels, as one module so that they inline into each other.

A kernel sees one sector (a spin and a spatial irrep) at a time, and real vectors in which all of
a CSF's components and states are contiguous. Double groups stay in Python.
"""

include "prelude.pxi"
include "configurations.pxi"
include "spin_functions.pxi"
include "tuga.pxi"
include "tables.pxi"
include "spaces.pxi"
include "residues.pxi"
include "partners.pxi"
include "hamiltonian.pxi"
include "products.pxi"
include "densities.pxi"
include "selection.pxi"
include "ranking.pxi"
include "batches.pxi"
include "outer_space.pxi"
include "excitations.pxi"
include "enpt2.pxi"
include "draws.pxi"
include "estimates.pxi"
include "sources.pxi"
