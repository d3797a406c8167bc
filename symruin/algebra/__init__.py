"""Exact rational functions and ball arithmetic, on FLINT."""
