"""Near-exact spin-orbit levels by selected CI over spin-adapted functions."""
