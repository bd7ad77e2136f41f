"""From a community's export to a model that is shown to be better, in one run."""
