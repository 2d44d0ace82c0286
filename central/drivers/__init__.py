"""A module for each way to reach a device or a reading."""
