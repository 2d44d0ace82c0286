"""Building the firmware that boards get: trimmed, linked and compiled."""
