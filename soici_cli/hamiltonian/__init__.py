"""sf-X2C, so-DKH1 and the integrals of an orbital space."""
