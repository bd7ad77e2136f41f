"""Users' tables: their columns, the rows of results, and runs over them, here or on Ray."""
