"""What every layer shares: samples, readings, health, the wire, and some algebra."""
