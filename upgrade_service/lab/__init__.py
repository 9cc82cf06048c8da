"""Synthetic flights, and what policies do to them. It needs no server."""
