"""The operations that read flights without changing them."""
