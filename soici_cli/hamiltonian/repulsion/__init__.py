"""The electron repulsion integrals, in the form that suits the molecule and the memory."""
