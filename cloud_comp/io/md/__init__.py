"""The files of molecular-dynamics and modelling programs other than LAMMPS."""
