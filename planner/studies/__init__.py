"""Several plans of one run side by side: what-if and norms."""
