modules = ['billiard', 'reflective_hmc', 'stretch', 'term']
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/democratic',
  )
endforeach
