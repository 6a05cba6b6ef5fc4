"""A live page of one economy. Only `page` and `server` need the `dashboard` extra."""
