"""Seeded synthetic data: whole sites for the demo and the tests, and the parts that a real site lacks."""
