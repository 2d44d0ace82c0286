"""The control schemes that need no more than a utility knows."""
