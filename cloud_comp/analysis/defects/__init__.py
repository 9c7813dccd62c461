"""Where a crystal departs from its model: grains, planar defects and point defects."""
