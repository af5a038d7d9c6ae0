"""Initial guesses: from the grid, from coasts, from a tree, or from an earlier plan."""
