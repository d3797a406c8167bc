"""Formulas as a paper prints them: SymPy -> `notation` -> `nodes` -> `typeset` (LaTeX) or `linear` (text)."""
