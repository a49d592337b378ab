"""How processes reach each other: sockets, links, keys and addresses."""
