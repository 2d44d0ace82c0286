"""What runs inside a board's process, around the firmware."""
