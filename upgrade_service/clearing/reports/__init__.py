"""Read-only reports on one flight: the gate's view, the public board, quotes and statements."""
