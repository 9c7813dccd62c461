"""Find where each crystal departs from its model: grain boundaries, planar defects, dislocations, point defects."""
