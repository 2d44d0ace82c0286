"""A module for each kind of device, their registry, and the site file that lists them."""
