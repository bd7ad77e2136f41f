"""Comment to PONOS: one module a method."""
