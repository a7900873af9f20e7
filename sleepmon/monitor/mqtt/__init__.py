"""Beds through an MQTT broker. Needs the `mqtt` extra."""
