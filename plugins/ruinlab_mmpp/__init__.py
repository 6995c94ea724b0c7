"""The mmpp plugin."""
