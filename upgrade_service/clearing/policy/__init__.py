"""An airline's policy: its file, its schema, its checked form and notes on it."""
