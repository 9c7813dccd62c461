"""Forms that have names of their own: stacked sheets, tubes, ribbons and polyhedra."""
