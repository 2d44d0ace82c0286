"""The live service: many sites, one process."""
