"""Numbers, symbols and the formula grammar."""
