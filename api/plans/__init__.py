"""Plans, from an order to a card."""
