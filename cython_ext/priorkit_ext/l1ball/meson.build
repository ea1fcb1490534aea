modules = [
  'collapsed_sweep',
  'columns',
  'inclusion',
  'joint_redraw',
  'neighbours',
  'radius',
  'support',
  'sweep',
  'term',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/l1ball',
  )
endforeach
