"""Published index tables: reading, auditing and comparing them."""
