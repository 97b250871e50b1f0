"""Work done apart from the requests: in worker processes, and in background tasks."""
