"""PhysioNet's databases: their file formats, where users keep them, and the plugins' base."""
