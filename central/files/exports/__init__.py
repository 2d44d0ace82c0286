"""Meter exports and weather files as portals write them, read by their structure and their words."""
