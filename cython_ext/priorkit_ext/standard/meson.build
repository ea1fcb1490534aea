py.extension_module(
  'native',
  'native.pyx',
  kwargs: extension,
  dependencies: math,
  subdir: 'priorkit_ext/standard',
)
