"""The published leaderboard: a store of rows from many runs, and the pages built from it."""
