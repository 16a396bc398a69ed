"""Tables, plots and pages, all computed from stored predictions."""
