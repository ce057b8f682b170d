"""Agency layouts, turned into the standard."""
