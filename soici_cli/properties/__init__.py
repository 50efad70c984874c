"""Magnetic and optical properties of the spinor states."""
