"""What `serve --demo` shows: a day of synthetic flights, and a stand-in for the booking system."""
