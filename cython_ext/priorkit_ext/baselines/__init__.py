"""Native parts of the baselines plugin."""
