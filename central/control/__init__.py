"""One site's state, and the controller that plans from it. Nothing here does I/O."""
