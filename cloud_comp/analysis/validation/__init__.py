"""Checks of the input, and of the findings against the atoms."""
