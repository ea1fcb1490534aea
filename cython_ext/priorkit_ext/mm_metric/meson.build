modules = [
  'gmep',
  'langevin',
  'metrics',
  'rotation',
  'rows',
  'site_sweep',
  'smooth_lp',
  'spikes',
  'spread',
  'stencil',
  'student',
  'tuner',
  'window',
  'window_sweep',
]
foreach name : modules
  py.extension_module(
    name,
    name + '.pyx',
    kwargs: extension,
    dependencies: math,
    subdir: 'priorkit_ext/mm_metric',
  )
endforeach
