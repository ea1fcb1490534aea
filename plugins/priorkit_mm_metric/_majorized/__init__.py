"""The majorize-minimize sampler, 3mh."""
