"""Paths, rare events and batches on an executor."""
