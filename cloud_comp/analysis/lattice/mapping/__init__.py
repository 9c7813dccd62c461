"""Putting atoms on the sites of a crystal."""
