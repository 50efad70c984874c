"""Selected CI over CSFs: thin Python over the compiled kernels."""
