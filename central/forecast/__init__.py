"""What a utility cannot measure or does not know yet, estimated from what it has seen."""
