"""The compiled inner loops. `central.solve.responses` is their face to Python."""
