"""The scheme that learns a site and its devices from their meters."""
