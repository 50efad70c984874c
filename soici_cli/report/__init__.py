"""Text, HDF5, JSON, CSV and plots."""
