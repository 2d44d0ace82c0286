"""Self-contained pages, and their numbers as tables."""
