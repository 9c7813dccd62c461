"""XYZ and its dialects."""
