"""The answer in plain sentences."""
