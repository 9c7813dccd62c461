"""The crystal that atoms sit on, from their positions alone."""
