"""Figures and their look, for the reports and the dashboard. They work offline."""
