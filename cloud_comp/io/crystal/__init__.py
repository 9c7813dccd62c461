"""From the sites and the symmetry that a crystallographic file lists to whole atoms."""
