"""Settings for every test."""

import os

# Set before NumPy loads, as the command does: BLAS threads would compete with OpenMP's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Some tests start more threads and ranks than there are cores; waiting ones must not spin.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
