"""The frontier plugin."""
