modules = [
  'accumulators',
  'block_gibbs',
  'coordinate_gibbs',
  'horseshoe',
  'hyperpriors',
  'likelihoods',
  'mala',
  'nuts',
  'priors',
  'random_walk',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/standard',
  )
endforeach
