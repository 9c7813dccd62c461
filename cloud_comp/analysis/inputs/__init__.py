"""Examines the input before anything is claimed of it: units, overlaps, doubled atoms and the cell."""
