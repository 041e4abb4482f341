"""Timings of the product, and the baseline they are set against. Nothing else imports this."""
