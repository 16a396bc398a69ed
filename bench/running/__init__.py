"""From a design to predictions: windows, tasks, the cache keys and the workers."""
