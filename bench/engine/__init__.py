"""From a design to predictions: windows, features, fits, workers and tuning."""
