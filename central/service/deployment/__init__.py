"""The files of a production set-up: Mosquitto with TLS and access rules, and systemd units."""
