"""The HTTP service, its store and its pages. Only the routes are public."""
