"""The forces within a train: along a card, the places where they are risky, and what eases them."""
