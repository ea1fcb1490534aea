"""The l1-ball prior, with its closed forms and its Gibbs sampler."""
