"""Components by name: the hooks, and what a component must look like."""
