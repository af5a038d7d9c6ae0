"""Motion planning for free-flying robots."""
