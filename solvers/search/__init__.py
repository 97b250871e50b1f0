"""The notch search: cost-to-go tables, a forward beam, and the prices that steer them."""
