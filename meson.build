project(
  'priorkit',
  'c',
  'cython',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

py = import('python').find_installation(pure: false)
site_packages = py.get_install_dir()

subdir('cython_ext/priorkit_ext')

packages = [
  'framework/priorkit',
  'plugins/priorkit_standard',
  'plugins/priorkit_l1ball',
  'plugins/priorkit_democratic',
  'plugins/priorkit_proximal',
  'plugins/priorkit_baselines',
  'plugins/priorkit_mm_metric',
  'plugins/priorkit_hierarchical_id',
  'plugins/priorkit_recipes',
  'plugins/priorkit_sklearn',
]
foreach package : packages
  install_subdir(package, install_dir: site_packages, install_tag: 'python-runtime')
endforeach
