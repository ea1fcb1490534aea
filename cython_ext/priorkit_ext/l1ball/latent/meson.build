modules = [
  'ball',
  'base',
  'ellipse',
  'flips',
  'generalized',
  'groups',
  'nuclear',
  'score',
  'series',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/l1ball/latent',
  )
endforeach
