"""Several schemes on one site and period, run side by side."""
