"""How results are arranged and named for a reader. Nothing here reads a database, so any page or command may use it."""
