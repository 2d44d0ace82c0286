"""The connection to a broker, and the brokers that central can start for itself."""
