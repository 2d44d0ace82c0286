"""An OCPP 1.6J central system: it pauses cars as planned, and tells the service what chargers do."""
