"""Modelling the devices of a list so that they fit the measured load of their transformer."""
