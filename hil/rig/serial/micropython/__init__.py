"""What runs on the real board, around the firmware."""
