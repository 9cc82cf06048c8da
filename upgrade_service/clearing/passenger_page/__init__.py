"""The passenger's own web page, opened by a private link: what it shows, and what it may save."""
