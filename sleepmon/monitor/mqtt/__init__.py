"""Publishing beds to an MQTT broker, and following them from it. This needs the `mqtt` extra."""
