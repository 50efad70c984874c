"""Threads, memory, progress, checkpoints and MPI."""
