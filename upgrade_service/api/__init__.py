"""The HTTP API. Routes check access and shape; `operations` does the work."""
