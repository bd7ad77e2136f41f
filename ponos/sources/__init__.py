"""One module per origin of comments. Each yields the items of `ponos.corpus.rows`."""
