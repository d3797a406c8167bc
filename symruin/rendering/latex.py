"""LaTeX: one formula, or a whole document."""

import sympy


def formula(expr: sympy.Basic) -> str:
    """One formula on one line, without dollar signs."""
    return str(sympy.latex(expr))
