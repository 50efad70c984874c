"""Settings for every test."""

import os

# Set before NumPy loads, as the command does: BLAS threads would compete with OpenMP's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
