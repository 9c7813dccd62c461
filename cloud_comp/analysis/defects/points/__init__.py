"""Find point defects by comparing a crystal's atoms with its lattice sites."""
