"""A user's own recordings, and the manifest that lists them."""
