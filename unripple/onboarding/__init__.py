"""From a utility's own files to a site that can be studied, and the check of a site."""
