"""Classifying each atom's local environment, by a neural network or by rules."""
