"""From checked tables to one row for each station."""
