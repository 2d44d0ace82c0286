"""A search for the lowest expected daily peaks, in which power comes from simulating each tank."""
