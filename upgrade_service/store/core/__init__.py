"""The `Store` object, and the encodings, cursors, clock and checks that the whole store uses."""
