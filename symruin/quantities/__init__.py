"""The public functions: each picks a method and returns a result."""
