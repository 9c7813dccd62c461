"""Finding a lattice and its sites in a patch of atoms."""
