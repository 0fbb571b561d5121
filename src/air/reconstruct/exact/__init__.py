"""A program evaluated on rational functions, in FLINT."""
