"""A board as a process: the unchanged firmware on MicroPython, with stand-ins for pins, radio and time."""
