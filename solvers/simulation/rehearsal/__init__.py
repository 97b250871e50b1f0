"""A driver who follows a card's rows, in a train that may differ from the planned one."""
