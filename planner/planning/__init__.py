"""From files to a card: the request, the solve, refusals and the writing of the card."""
