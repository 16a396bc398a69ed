"""Nested tuning with Optuna."""
