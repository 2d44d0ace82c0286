"""Virtual sites around the live service: a plant, its meters, and boards with the real firmware."""
