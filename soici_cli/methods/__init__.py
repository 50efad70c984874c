"""iCIPT2, SOiCI, iSOiCI and iCISO, and their extrapolation."""
