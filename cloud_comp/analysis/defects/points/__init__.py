"""Point defects: where a crystal's atoms and its sites fail to pair off."""
