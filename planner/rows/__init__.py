"""A card's exact segments as the rows that are printed."""
