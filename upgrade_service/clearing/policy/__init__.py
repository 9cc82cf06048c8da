"""An airline's policy: its file, its schema, its checked form and warnings about it."""
