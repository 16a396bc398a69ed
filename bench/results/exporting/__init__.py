"""What a paper needs from a suite: a table, a figure, a paragraph and references."""
