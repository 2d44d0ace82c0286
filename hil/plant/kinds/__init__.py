"""A module for each kind of device: how it behaves in the plant, and how it is modelled from a list."""
