"""The operator's signed requests to boards in the field."""
