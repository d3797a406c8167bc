"""Lattices, recursions and inversions for what has no closed form."""
