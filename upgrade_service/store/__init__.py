"""Redis as the system of record. Nothing outside this package imports `redis`."""
