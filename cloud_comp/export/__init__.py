"""A result as other programs take it: objects of ASE, pymatgen and pandas, files, and a notebook's display."""
