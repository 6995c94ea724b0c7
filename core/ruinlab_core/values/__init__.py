"""How the values that users write are read, checked and recorded."""
