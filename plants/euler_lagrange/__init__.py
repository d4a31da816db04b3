"""Plants of the form M(q) q'' + C(q, q') q' + G(q) + F(q') + d = u."""
