"""Recover a lattice and its sites from atom positions."""
