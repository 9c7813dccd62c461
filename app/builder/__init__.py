"""The builder's page."""
