"""The Measure tab: its job, what it shows, and its files."""
