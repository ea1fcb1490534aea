project('priorkit-sample', 'c', 'cython', default_options: ['buildtype=release'])

py = import('python').find_installation(pure: false)
contracts = run_command(
  py,
  '-c',
  'import priorkit_ext; print(priorkit_ext.include_directory())',
  check: true,
).stdout().strip()

py.extension_module(
  '_secant_term',
  'priorkit_sample/_secant_term.pyx',
  cython_args: ['-I' + contracts, '-Xcdivision=True,auto_pickle=False'],
  c_args: meson.get_compiler('c').get_supported_arguments('-ffp-contract=off'),
  dependencies: meson.get_compiler('c').find_library('m', required: false),
  install: true,
  subdir: 'priorkit_sample',
)
py.install_sources(
  'priorkit_sample/__init__.py',
  'priorkit_sample/_asymmetric_laplace.py',
  'priorkit_sample/_secant.py',
  'priorkit_sample/_secant_term.pyi',
  subdir: 'priorkit_sample',
)
