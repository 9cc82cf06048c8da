"""Policies measured over many flights: `simulate` and `compare`."""
