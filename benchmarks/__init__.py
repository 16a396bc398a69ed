"""Commands that measure the harness itself: its accuracy on annotated signals, and its speed."""
