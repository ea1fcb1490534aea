modules = [
  'gig',
  'mean_field',
  'nodes',
  'noise',
  'scales',
  'spiky',
  'sweeps',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/hierarchical_id',
  )
endforeach
