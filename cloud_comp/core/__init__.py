"""What every other part builds on: arrays, elements, formulas, a structure, its cell and a neighbour search."""
