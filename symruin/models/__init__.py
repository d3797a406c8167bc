"""Streams, risk and aggregate models, and the Markov additive form."""
