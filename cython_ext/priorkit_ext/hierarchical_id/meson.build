modules = [
  'columns',
  'completion',
  'gig',
  'mean_field',
  'nodes',
  'noise',
  'scales',
  'spiky',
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
