"""The absorption plugin."""
