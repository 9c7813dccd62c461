"""What many structures have in common: a row for each, their census, and their duplicates. No file is touched here."""
