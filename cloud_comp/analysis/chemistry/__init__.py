"""Covalent bonds, molecules and polymers, and the coarse-graining of molecules into points."""
