"""Recover the crystal lattice of each body from positions alone, and map its atoms to the sites."""
