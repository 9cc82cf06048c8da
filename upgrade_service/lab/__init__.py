"""The lab, which simulates, compares and tunes policies on many flights, without a server."""
