"""The adjustment plugin."""
