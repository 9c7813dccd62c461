"""Finding the phase of each material: a classifier proposes one, and the catalogue of structure types confirms it."""
