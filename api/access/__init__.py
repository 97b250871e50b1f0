"""Who may do what: the keys, and the guard that every request passes."""
