"""Many transformers at once: each in its worst week, and all in one ranking."""
