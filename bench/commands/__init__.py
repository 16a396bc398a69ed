"""What each command does, from options to files."""
