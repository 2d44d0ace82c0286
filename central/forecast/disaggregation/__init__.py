"""Splitting a house's meter into its devices."""
