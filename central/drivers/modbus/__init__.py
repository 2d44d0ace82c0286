"""The transformer's meter, by Modbus TCP or RTU."""
