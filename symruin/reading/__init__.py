"""Model and paper files."""
