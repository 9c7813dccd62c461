"""Chooses each body's host among rival readings, on one cost."""
