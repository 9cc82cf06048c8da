"""Commands that run the service, or tend its embedded store."""
