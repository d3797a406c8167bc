"""Checking a paper's printed statements against its model: statements, verdicts and reports."""
