"""Neighbours, connectivity, bodies and space groups of atoms in a periodic cell."""
