"""`make validate`: soici against the paper and experiment. Not part of the installed package."""
