"""Users' files to checked series, and synthetic stand-ins for them."""
