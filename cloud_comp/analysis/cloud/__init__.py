"""Everything on the grid: density, vacuum, territories, areas and porosity."""
