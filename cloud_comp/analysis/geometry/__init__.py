"""Cells, periodic images, neighbours and connectivity."""
