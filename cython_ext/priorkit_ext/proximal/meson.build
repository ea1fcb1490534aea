modules = ['myula', 'proximal_mala']
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/proximal',
  )
endforeach
