"""What each material is made of: its formula, name, guests and segregation."""
