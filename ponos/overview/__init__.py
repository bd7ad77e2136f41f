"""A community's measured PONOS, as one page. It ranks threads and comments, and never people."""
