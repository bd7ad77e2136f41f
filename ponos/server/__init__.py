"""What is served over HTTP: the scoring API and the annotation page."""
