"""Decoding text, reading claim data and writing files atomically."""
