"""Help for those who write plugins: a file to start from, and the contract to check it by."""
