"""Naming each atom's surroundings, by a network or by rules."""
