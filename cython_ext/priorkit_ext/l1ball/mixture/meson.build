modules = ['allocation', 'split_merge', 'terms']
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/l1ball/mixture',
  )
endforeach
