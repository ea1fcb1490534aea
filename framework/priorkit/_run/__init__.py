"""The chains of one call: what they do, what they keep, and the verdict on them."""
