"""Describe the shape of each material: its size and outline, voids, sheets, nanotube walls and particle motif."""
