"""The basics plugin."""
