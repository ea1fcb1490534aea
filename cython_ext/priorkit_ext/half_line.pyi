"""No Python interface: see half_line.pxd."""
