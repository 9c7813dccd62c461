"""Rebuilds and evaluates the classifier's weights."""
