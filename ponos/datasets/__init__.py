"""The public labelled sets: what they are, how to fetch them and how to read them."""
