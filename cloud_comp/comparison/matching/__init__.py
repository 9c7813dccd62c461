"""Finds which atom of one structure is which atom of another."""
