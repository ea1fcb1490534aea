modules = [
  'changes',
  'factors',
  'jump',
  'loadings',
  'moments',
  'sides',
  'spectrum',
  'sphere',
  'terms',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/l1ball/low_rank',
  )
endforeach
