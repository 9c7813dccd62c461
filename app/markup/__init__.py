"""Text and widgets that every page uses."""
