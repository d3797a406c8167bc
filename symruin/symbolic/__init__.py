"""Equations, transforms, roots, boundary conditions, closed forms and moments."""
