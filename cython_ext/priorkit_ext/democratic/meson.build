modules = ['billiard', 'flight', 'null_flight', 'row_flight', 'stretch', 'term']
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/democratic',
  )
endforeach
