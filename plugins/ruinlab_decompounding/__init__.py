"""The decompounding plugin."""
