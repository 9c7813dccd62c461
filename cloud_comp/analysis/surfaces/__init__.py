"""Surfaces and interfaces: the atoms' roles, facets, vertices, terminations, adsorption sites and epitaxy."""
