"""Shelly relays of the second generation and later, over MQTT."""
