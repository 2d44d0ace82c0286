"""Our own relay boards, over signed MQTT messages."""
