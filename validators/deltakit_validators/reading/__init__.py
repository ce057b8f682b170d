"""Files in any supported format, read as columns of text."""
