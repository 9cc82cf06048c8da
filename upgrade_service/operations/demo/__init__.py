"""What `serve --demo` shows: a day of synthetic flights, and stand-ins for an airline's systems."""
