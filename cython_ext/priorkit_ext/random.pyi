"""No Python interface: see random.pxd."""
