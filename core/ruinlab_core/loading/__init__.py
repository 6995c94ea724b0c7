"""How components are found, read, fingerprinted and sent to workers."""
