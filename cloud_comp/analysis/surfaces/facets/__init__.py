"""Find the facets of a body from the positions of its exposed atoms, and give them Miller indices."""
