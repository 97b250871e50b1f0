"""The HTTP service, the cab display and the office page. Only the routes are public."""
