"""Finding plugins, and building them from what a user types."""
