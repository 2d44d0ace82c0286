"""A real board on a serial port, in the rig: in a replay, or alone on the bench."""
