"""The threshold plugin."""
