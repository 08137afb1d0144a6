"""Real clients whose servers are down: `live` stops real ones, `offline` asks in bulk."""
